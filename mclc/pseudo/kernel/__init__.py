"""MCLC compiled with numba. It computes what `mclc.pseudo.mclc` defines, sixteen trials at a time."""
