package custom_test

import (
	"os"
	"testing"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness"
	. "github.com/faultline-net/faultline/harness/spec"

	_ "example.com/custom"
)

func TestMain(m *testing.M) {
	harness.Init()
	os.Exit(m.Run())
}

func TestDownhill(t *testing.T) {
	RegisterFailHandler(Fail)
	RunSpecs(t, "downhill")
}

var _ = Describe("downhill", func() {
	It("never loops, whichever two links fail", func(ctx SpecContext) {
		result := VerifyModel(ctx, harness.Spec{Topology: "cost239", Schemes: []string{"downhill"}, Fail: []string{"link-pairs"}})
		Expect(result).To(HaveNoLoops())
	})

	// On a square, r0 has two ways to the far corner, and first takes the one by r1.
	square := harness.Spec{Topology: "ring:4", Fail: []string{"link:r0:r1"}, Flows: []harness.Flow{{Src: "r0", Dst: "r2"}}}

	It("takes the other way round on the kernel", func(ctx SpecContext) {
		square.Schemes = []string{"downhill"}
		result := RunLab(ctx, square)
		Expect(result).To(Hold())
		Expect(result).To(RecoverWithin(50 * time.Millisecond))
		Expect(result).To(TakePath("r0", "r3", "r2"))
		Expect(result).To(LoseAtMost(250))
	})

	It("drops with only one next hop", func(ctx SpecContext) {
		square.Schemes = []string{"downhill:k=1"}
		Expect(RunLab(ctx, square)).NotTo(Recover())
	})
})
