"""The click network's weight files."""

from pathlib import Path

from mclc.errors import UserError
from mclc.files.tensors import load_tensors, save_tensors
from mclc.pseudo.learned.network import ClickNet

FORMAT_VERSION = 1


def save_network(network: ClickNet, path: Path) -> None:
    """Write labeller weights in the current format."""
    save_tensors({"mclc_labeller": FORMAT_VERSION, "state_dict": dict(network.state_dict())}, path)


def load_network(path: Path) -> ClickNet:
    """The network in a file of labeller weights. Any other file raises a UserError."""
    stored, network = load_tensors(path, "labeller"), ClickNet()
    if not isinstance(stored, dict) or stored.get("mclc_labeller") != FORMAT_VERSION:
        raise UserError(f"{path}: not labeller weights of format {FORMAT_VERSION}; use a file that 'mclc adapt' wrote")
    network.load_state_dict(stored["state_dict"])
    return network.eval()
