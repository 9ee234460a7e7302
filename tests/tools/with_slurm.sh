#!/usr/bin/env bash
# Runs a command while a one-node Slurm serves on loopback: tests/tools/with_slurm.sh COMMAND...
# Needs root, and Debian's slurm-wlm and munge. It starts and stops its own daemons.
set -euo pipefail

# Jobs lose SLURM_CONF, so the configuration has to be at Slurm's default path.
conf=${LUNDWEIGHTS_SLURM_CONF:-/etc/slurm/slurm.conf}
marker="# Written by lundweights for its cluster test, and removed after it."

fail() {
    echo "test-cluster: $1" >&2
    exit 2
}

if [ -e "$conf" ] || [ -L "$conf" ]; then
    [ "$(head -n 1 "$conf")" = "$marker" ] ||
        fail "$conf is not ours, and is left alone. Run this on a machine without Slurm."
fi
[ "$(id -u)" = 0 ] || fail "starting Slurm needs root."
for program in munged slurmctld slurmd sinfo; do
    command -v "$program" >/dev/null || fail "$program is missing: apt-get install slurm-wlm munge"
done
if pgrep -x -r R,S,D slurmctld >/dev/null || pgrep -x -r R,S,D slurmd >/dev/null; then
    fail "a Slurm daemon is already running here, and is left alone."
fi

state=$(mktemp -d)
daemons=()
stop() {
    timeout 10 scancel --user=root 2>/dev/null || true
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$conf" "$state"
}
trap stop EXIT
trap 'exit 130' INT TERM

chmod 755 "$state"
mkdir "$state/ctld" "$state/node"
(umask 077 && head -c 128 /dev/urandom >"$state/munge.key")
node=$(hostname -s)
cat >"$conf" <<EOF
$marker
ClusterName=lundweights
SlurmctldHost=$node(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/ctld
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/ctld.pid
SlurmdPidFile=$state/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=$node NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=8000
PartitionName=test Nodes=ALL Default=YES MaxTime=INFINITE State=UP
EOF

munged --foreground --key-file="$state/munge.key" --socket="$state/munge.socket" \
    --pid-file="$state/munge.pid" --seed-file="$state/munge.seed" >"$state/munge.log" 2>&1 &
daemons+=($!)
for _ in $(seq 50); do
    [ -S "$state/munge.socket" ] || sleep 0.1
done
slurmctld -D -c >"$state/ctld.log" 2>&1 &
daemons+=($!)
slurmd -D -c >"$state/node.log" 2>&1 &
daemons+=($!)

for _ in $(seq 60); do
    if [ "$(sinfo --noheader --format=%T 2>/dev/null)" = idle ]; then
        "$@"
        exit
    fi
    sleep 0.5
done
tail -n 20 "$state"/*.log >&2
fail "Slurm did not come up."
