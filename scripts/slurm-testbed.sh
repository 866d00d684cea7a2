#!/usr/bin/env bash
# Runs a command in an allocation of a real Slurm cluster of N nodes. The daemons live in network
# and process namespaces of their own, and end with the command. It needs root.
set -euo pipefail

if (($# < 2)) || [[ ! $1 =~ ^[1-9][0-9]?$ ]]; then
    echo "Usage: $0 N COMMAND [ARGUMENT]..." >&2
    exit 2
fi
if [[ -z ${SLURM_TESTBED:-} ]]; then
    SLURM_TESTBED=$(mktemp -d)
    export SLURM_TESTBED
    trap 'rm -rf "$SLURM_TESTBED"' EXIT
    unshare --net --uts --pid --fork --kill-child --mount-proc "$0" "$@"
    exit
fi

nodes=$1
shift
state=$SLURM_TESTBED
chmod 755 "$state"
hostname localhost
ip link set lo up
# Slurm looks up addresses with AI_ADDRCONFIG, which finds none on a host with only 127.0.0.1.
ip address add 127.0.0.2/8 dev lo

export SLURM_CONF=$state/slurm.conf
cat >"$SLURM_CONF" <<EOF
ClusterName=testbed
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$state/munge.socket
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
ReturnToService=2
MailProg=/bin/true
StateSaveLocation=$state
SlurmdSpoolDir=$state/spool-%n
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd-%n.pid
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/slurmd-%n.log
EOF
for n in $(seq "$nodes"); do
    echo "NodeName=lab$n NodeHostname=localhost NodeAddr=127.0.1.$n Port=$((17000 + n)) CPUs=1"
done >>"$SLURM_CONF"
echo "PartitionName=all Nodes=ALL Default=YES State=UP" >>"$SLURM_CONF"

(umask 077 && head -c 128 /dev/urandom >"$state/munge.key")
munged --force --key-file="$state/munge.key" --socket="$state/munge.socket" \
    --pid-file="$state/munged.pid" --log-file="$state/munged.log" --seed-file="$state/munged.seed"
slurmctld -c
for n in $(seq "$nodes"); do
    mkdir "$state/spool-lab$n"
    slurmd -N "lab$n"
done
for _ in $(seq 300); do
    if [[ $(sinfo --noheader --states=idle --format=%D 2>/dev/null) == "$nodes" ]]; then
        HOME=$state salloc --quiet --no-kill --nodes="$nodes" --immediate=30 "$@"
        exit
    fi
    sleep 0.1
done
echo "$0: the nodes did not come up:" >&2
tail -n 5 "$state"/*.log >&2
exit 1
