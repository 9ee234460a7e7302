#!/usr/bin/env bash
# Installs lundweights into a new environment outside the checkout, lays out the workflow there,
# runs a small study, and builds the plugin: tests/try_install.sh wheel|git [PYTHON]
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset PYTHONPATH

if [ "$1" = git ]; then
    package="git+file://$checkout"
else
    "$checkout/.venv/bin/python" -m build --outdir "$work/dist" "$checkout" >"$work/build.log" 2>&1 ||
        { cat "$work/build.log" && exit 1; }
    package=$(echo "$work"/dist/*.whl)
fi
cd "$work"
"${2:-python3}" -m venv env
env/bin/python -m pip install --quiet --no-compile --constraint "$checkout/constraints.txt" "$package"
export PATH="$work/env/bin:$PATH"

lundweights init "my studies"
cd "my studies"
snakemake --cores 8 --dry-run >/dev/null
snakemake --cores 8 --configfile "$checkout/tests/data/small.yaml" >snakemake.log 2>&1 ||
    { cat snakemake.log && exit 1; }
test -s results/small/index.html
test -s results/small/figures/rFactB.pdf

weights() {
    lundweights generate pythia_cards/lep.cmnd --events 100 --seed 1 --breaks "$1.parquet"
    lundweights reweight "$1.parquet" --vary "v aLund=0.6 ptSigma=0.32 rho=0.25" --weights "$1.csv"
}
lundweights plugin "$work/plugin" >/dev/null
LUNDWEIGHTS_PLUGIN=off weights python >/dev/null
LUNDWEIGHTS_PLUGIN="$work/plugin" weights plugin >/dev/null
cmp python.csv plugin.csv
echo "lundweights installs from $1, builds its plugin, and runs on $(python --version)"
