#!/usr/bin/env bash
# Cuts a worker off in mid-run, and compares the predictions with those of an undisturbed run:
#
#     scripts/network_partition.sh [CORPUS]
#
# A scheduler and two workers each get a network namespace, joined by a bridge. The run is
# submitted, and once it is training, the link of the worker that drives it goes down.
# Needs root and iproute2, with wordbench and dask on PATH. The bridge is in a namespace too, so the
# machine's own network is not touched and nothing is left when the script ends.
set -euo pipefail

if [[ ${1:-} != --inside ]]; then
    folder=$(mktemp -d)
    trap 'rm -rf "$folder"' EXIT
    unshare --net --pid --fork --kill-child --mount-proc "$0" --inside "$folder" "$@"
    exit
fi
folder=$2
corpus=${3:-$folder/demo/corpus}

mkdir -p /run/netns
mount -t tmpfs tmpfs /run/netns
ip link set lo up
ip link add switch type bridge
ip address add 10.77.0.1/24 dev switch
ip link set switch up

host() { # NAME ADDRESS COMMAND...
    local name=$1 address=$2
    shift 2
    ip netns add "$name"
    ip link add "to-$name" type veth peer name eth0 netns "$name"
    ip link set "to-$name" master switch up
    ip -n "$name" address add "$address/24" dev eth0
    ip -n "$name" link set eth0 up
    ip -n "$name" link set lo up
    ip netns exec "$name" "$@" --host "$address" --no-dashboard --dashboard-address 127.0.0.1:0 \
        >"$folder/$name.log" 2>&1 &
}

await() { # COMMAND...
    local deadline=$((SECONDS + 600))
    until "$@"; do
        ((SECONDS < deadline)) || { echo "Waited in vain for: $*" >&2; exit 1; }
        sleep 0.05
    done
}

echo "An undisturbed run..."
[[ -n ${3:-} ]] || wordbench demo --out "$folder/demo" --store "$folder/first" >/dev/null
wordbench evaluate "$corpus" --out "$folder/undisturbed" --store "$folder/first" >/dev/null

export DASK_TEMPORARY_DIRECTORY=$folder
scheduler=tcp://10.77.0.2:8786
host scheduler 10.77.0.2 dask scheduler
host one 10.77.0.11 dask worker $scheduler --name one --nthreads 1
host two 10.77.0.12 dask worker $scheduler --name two --nthreads 1
export DASK_SCHEDULER_ADDRESS=$scheduler
await grep -q "Registered to" "$folder/one.log"
await grep -q "Registered to" "$folder/two.log"

run=$(wordbench submit "$corpus" --out "$folder/disturbed" --store "$folder/second" --chunk-size 8)
driver=$(await sh -c "wordbench status $run | grep -oP 'Driven by the worker \K\w+'")
await compgen -G "$folder/second/models/*/zarr.json" >/dev/null
ip link set "to-$driver" down
echo "Cut off the worker $driver, which drives the run."

timeout 900 wordbench status "$run" --follow | tee "$folder/status"
if ! grep -q "earlier drivers died" "$folder/status"; then
    echo "The run was over before the cut: use a larger corpus." >&2
    exit 1
fi
cmp "$folder/undisturbed/predictions.csv" "$folder/disturbed/predictions.csv"
echo "The predictions are identical."
