package testbed

import (
	"cmp"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/agents/catalog"
	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/harness/internal/router/bfd"
	"github.com/faultline-net/faultline/internal/options"
)

func resolve(t *testing.T, o options.Options) *plan.Run {
	t.Helper()
	o.Topology = cmp.Or(o.Topology, "ring:4")
	if o.Schemes == nil && o.CustomSchemes == nil {
		o.Schemes = []string{"spf"}
	}
	run, err := plan.Resolve(t.Context(), o, "test")
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	return run
}

func TestBFDRunsOnlyWhereItIsNeeded(t *testing.T) {
	g := NewWithT(t)
	timers := func(o options.Options, purpose Purpose) bfd.Timers {
		run := resolve(t, o)
		setup := &Setup{Run: run, Scheme: run.Schemes[0], purpose: purpose}
		g.Expect(setup.complete()).To(Succeed())
		return setup.BFD
	}
	const ms = time.Millisecond
	g.Expect(timers(options.Options{}, ForSweep)).To(BeZero())
	g.Expect(timers(options.Options{}, ByHand)).To(Equal(bfd.Timers{Interval: 10 * ms, Multiplier: 3, Retry: time.Second}))
	g.Expect(timers(options.Options{Mode: options.ModeSilent}, ForSweep)).To(Equal(bfd.Timers{Interval: 10 * ms, Multiplier: 3, Retry: 10 * ms}))
	g.Expect(timers(options.Options{Topology: "ring:65"}, ByHand).Interval).To(Equal(20 * ms))
	g.Expect(timers(options.Options{Schemes: []string{"frr-ospf"}}, ByHand)).To(BeZero())
}

func TestFaultsOfTheInputComeBeforeThoseOfTheMachine(t *testing.T) {
	spf, err := catalog.Parse("spf")
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	for want, o := range map[string]options.Options{
		"only a container":            {Mode: options.ModeKill},
		"cannot use the ebpf":         {Schemes: []string{"frr-ospf"}, Dataplane: options.DataplaneEBPF},
		"cannot check an outage of 5": {ProbeInterval: 10 * time.Millisecond, MaxRestoreOutage: 5 * time.Millisecond},
		"must be registered":          {Runtime: options.RuntimeDocker, CustomSchemes: []options.Scheme{{Name: "mine", Planner: spf}}},
	} {
		_, err := Prepare(t.Context(), resolve(t, o), ForSweep)
		NewWithT(t).Expect(err).To(And(MatchError(errkind.ErrInput), MatchError(ContainSubstring(want))))
	}
}
