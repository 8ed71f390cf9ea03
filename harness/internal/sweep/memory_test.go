package sweep

import (
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/internal/memory"
	"github.com/faultline-net/faultline/internal/options"
)

func TestFlowsThatCannotBeListedAreRefusedWithAWayOut(t *testing.T) {
	g := NewWithT(t)
	// Each of the five links is crossed by six flows.
	run, err := plan.Resolve(t.Context(), options.Options{Topology: "ring:5", Schemes: []string{"spf"}, Fail: []string{"links"}}, "test")
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(checkListing(run, memory.Room{Bytes: 60 * bytesPerFlow})).To(Succeed())

	small := memory.Room{Bytes: 15 * bytesPerFlow}
	g.Expect(checkListing(run, small)).To(MatchError(MatchRegexp("about 30 flows.*--summary.*--shard 1/3")))
	run.Options.Summary = true
	g.Expect(checkListing(run, small)).To(Succeed())
}
