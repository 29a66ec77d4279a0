"""Labellers grow clicks into pseudo masks. Arrays in, arrays out."""

from mclc.pseudo.labeller import Labeller
from mclc.support.registry import Registry

LABELLERS: Registry[Labeller] = Registry("labeller", __name__, Labeller)
