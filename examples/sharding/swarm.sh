#!/bin/sh
# Runs a sweep as a Docker Swarm replicated job, one task for each shard:
#
#   swarm.sh IMAGE RESULTS SHARDS cost239 --scheme mrc
#   faultline merge RESULTS/shard-* --out merged
#
# IMAGE holds faultline, sh and mount. RESULTS is a directory that every node has.
set -eu
image=$1 results=$2 shards=$3
shift 3
name=faultline-sweep-$$
trap 'docker service rm "$name" >/dev/null' EXIT

# A service cannot be privileged, so each task makes its own /proc/sys writable
# for its routers' settings. A task that wrote a result has done its job, whatever
# the verdict: merge gives that. One that died is restarted, and resumes.
# Swarm numbers the tasks from 0, and gives the first its node's ID in place of the 0.
task='case $SLOT in *[!0-9]*) SLOT=0 ;; esac
mount -o remount,bind,rw /proc/sys || exit
faultline run "$@" --shard "$SLOT/$SHARDS" --out "/results/shard-$SLOT" --resume
test -f "/results/shard-$SLOT/result.json"'

# One task a node at a time, since two labs would disturb each other's timing.
docker service create --name "$name" --quiet --detach --no-resolve-image \
	--mode replicated-job --replicas "$shards" --max-concurrent "$(docker node ls --quiet | wc -l)" --restart-max-attempts 2 \
	--cap-add SYS_ADMIN --cap-add NET_ADMIN --cap-add NET_RAW --cap-add SYS_NICE \
	--env 'SLOT={{.Task.Slot}}' --env "SHARDS=$shards" --mount "type=bind,source=$results,target=/results" \
	--entrypoint sh "$image" -c "$task" task "$@" >/dev/null

count() { docker service ps "$name" --format '{{.CurrentState}}' | grep -cE "^($1)" || true; }
until [ "$(count Complete)" -eq "$shards" ]; do
	if [ "$(count 'Failed|Rejected')" -gt 2 ]; then
		docker service ps --no-trunc "$name" >&2
		docker service logs "$name" >&2
		exit 3
	fi
	sleep 1
done
