#!/usr/bin/env bash
# Runs Windows' Python under Wine, with the given arguments. The first call builds its home, which takes 3 GB.
# It needs micromamba, and Debian's wine, wine64 and binutils-mingw-w64-x86-64.
set -euo pipefail
repository=$(realpath "$(dirname "$0")/../..")
home=${WINE_HOME:-$repository/build/wine}

export WINEPREFIX=$home/drive
export WINEDEBUG=-all
export WINEPATH="Z:$home/python;Z:$home/python/Library/bin"
export PYTHONPATH=Z:$repository
# PyTorch needs more of the C runtime than Wine 8 has, so Microsoft's comes first.
export WINEDLLOVERRIDES="ucrtbase,vcruntime140,vcruntime140_1,msvcp140,vcomp140=native,builtin"
export KMP_AFFINITY=disabled # Wine reports no NUMA nodes, on which OpenMP would stop

install_python() {
  # Later versions query WMI as they start, and Wine 8 crashes on that.
  micromamba create --quiet --yes --prefix "$home/python" --platform win-64 --channel conda-forge \
    python=3.11 ucrt vc14_runtime
}

install_packages() {
  # Unlike pip, uv resolves dependencies for another system.
  python3 -m venv "$home/tools"
  "$home/tools/bin/pip" install --quiet uv
  "$home/tools/bin/uv" pip install --quiet --native-tls --python-platform windows --python-version 3.11 \
    --target "$home/python/Lib/site-packages" --constraint "$repository/constraints.txt" "$repository[dev]" pip
  "$home/tools/bin/uv" pip install --quiet --native-tls --no-deps --target "$home/python/Lib/site-packages" pyirstdmetrics
}

supply_process_prng() {
  # Wheels with Rust or Go in them load this function, and Wine 8 has it only under an older name.
  printf 'LIBRARY bcryptprimitives\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n' >"$home/forward.def"
  x86_64-w64-mingw32-as -o "$home/nothing.o" /dev/null
  x86_64-w64-mingw32-ld --dll --entry 0 "$home/nothing.o" "$home/forward.def" \
    -o "$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll"
}

if [ ! -e "$home/ready" ]; then
  rm -rf "$home/python"
  install_python
  install_packages
  wine winecfg -v win10 &>/dev/null
  supply_process_prng
  touch "$home/ready"
fi

# Under Wine, Python fails to start if its output is a file. A pipe works.
wine "$home/python/python.exe" "$@" </dev/null > >(cat) 2>&1
