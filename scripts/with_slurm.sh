#!/usr/bin/env bash
# Runs a command beside a one-node SLURM of its own:
#
#     scripts/with_slurm.sh wordbench run experiment.toml --out run
#
# Needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2. Everything runs in
# new network, host-name and process namespaces: it has only loopback, and ends with the command.
set -euo pipefail

if [[ ${1:-} != --inside ]]; then
    folder=$(mktemp -d)
    trap 'rm -rf "$folder"' EXIT
    unshare --net --uts --pid --fork --kill-child --mount-proc "$0" --inside "$folder" "$@"
    exit
fi
folder=$2
shift 2

hostname localhost
ip link set lo up
# SLURM resolves no IPv4 name on a host whose only address is 127.0.0.1.
ip address add 127.0.0.2/8 dev lo

export SLURM_CONF=$folder/slurm.conf
cat >"$SLURM_CONF" <<END
ClusterName=wordbench
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$folder/munge.socket
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=short Nodes=ALL Default=YES
END

mungekey --create --keyfile "$folder/munge.key"
munged --force --key-file "$folder/munge.key" --socket "$folder/munge.socket" \
    --pid-file "$folder/munge.pid" --log-file "$folder/munge.log" --seed-file "$folder/munge.seed"
slurmctld -D >"$folder/slurmctld.log" 2>&1 &
slurmd -D -N localhost >"$folder/slurmd.log" 2>&1 &

for _ in $(seq 300); do
    if [[ $(sinfo --noheader --format %t 2>/dev/null) == idle ]]; then
        status=0
        "$@" || status=$?
        exit $status
    fi
    sleep 0.2
done
echo "SLURM did not start." >&2
tail "$folder"/*.log >&2
exit 1
