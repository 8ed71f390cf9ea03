package sweep

import (
	"fmt"

	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/harness/internal/predict"
	"github.com/faultline-net/faultline/internal/memory"
)

// What a listed flow costs, in the result and in its JSON together: so much for
// itself, and so much for each link of its path.
const (
	bytesPerFlow = 1200
	bytesPerHop  = 100
)

// checkListing refuses a prediction whose flows would not fit the room.
func checkListing(run *plan.Run, room memory.Room) error {
	if run.Options.Summary {
		return nil
	}
	var flows, need int64
	for _, scheme := range run.Schemes {
		listing := predict.EstimateListing(run.Graph, scheme.Plan, run.Pairs, run.Trials)
		flows += listing.Flows
		need += listing.Flows*bytesPerFlow + listing.Hops*bytesPerHop
	}
	if need <= room.Bytes {
		return nil
	}
	advice := "add --summary to leave them out"
	if shards := need/max(room.Bytes, 1) + 1; run.Shard == nil && shards <= int64(len(run.Trials)) {
		advice += fmt.Sprintf(", or split the sweep with --shard 1/%d", shards)
	}
	return errkind.Unavailable(fmt.Errorf("the result would list about %d flows, which need %s of memory, and %v; %s",
		flows, memory.Size(need), room, advice))
}

// fewTrials is the most trials that are quicker without an index of the flows.
const fewTrials = 8

// indexBytes returns the memory that a predictor's index may take.
func indexBytes(run *plan.Run) int64 {
	if len(run.Trials) <= fewTrials {
		return 0
	}
	return memory.Available().Bytes / 4
}
