package plan

import (
	"fmt"
	"math"

	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/internal/memory"
	"github.com/faultline-net/faultline/topologies"
)

// The least that a run keeps for each ordered pair of routers.
const (
	bytesPerTableEntry = 4
	bytesPerPair       = 8
)

// checkMemory refuses a graph whose tables and pairs alone would take over half
// the room. The rest is needed to work on them.
func checkMemory(g *topologies.Graph, allPairs bool, room memory.Room) error {
	perPair := int64(2 * bytesPerTableEntry)
	if allPairs {
		perPair += 2 * bytesPerPair
	}
	routers := int64(g.NumRouters())
	need := routers * routers * perPair
	if need <= room.Bytes {
		return nil
	}
	fitting := int(math.Sqrt(float64(room.Bytes / perPair)))
	return errkind.Unavailable(fmt.Errorf("the tables and flows of %d routers need at least %s of memory, and %v, which is enough for about %d routers",
		routers, memory.Size(need), room, fitting))
}
