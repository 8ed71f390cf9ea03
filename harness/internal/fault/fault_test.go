package fault_test

import (
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/topologies"
)

// chain is a - b = c, with two links between b and c.
func chain(g Gomega) *topologies.Graph {
	graph, err := topologies.New("chain", []topologies.Router{{Name: "a"}, {Name: "b"}, {Name: "c"}},
		[]topologies.Link{{A: 0, B: 1}, {A: 1, B: 2}, {A: 2, B: 1}})
	g.Expect(err).NotTo(HaveOccurred())
	return graph
}

func parts(g Gomega, text string, mode fault.Mode) fault.Parts {
	parsed, err := fault.Parse(chain(g), text, mode)
	g.Expect(err).NotTo(HaveOccurred())
	return parsed
}

func TestANameReadsBackAsItsTarget(t *testing.T) {
	g := NewWithT(t)
	graph := chain(g)
	targets := []fault.Target{{Kind: fault.Node, Router: 1}, {Kind: fault.Daemon, Router: 2, Daemon: "bgpd"}, {Kind: fault.Command}}
	for _, arc := range graph.Arcs() {
		targets = append(targets, fault.Target{Arc: arc.ID})
	}
	for _, target := range targets {
		g.Expect(fault.ParseTarget(graph, target.Name(graph))).To(Equal(target))
	}
}

func TestBadFailuresSayWhatIsWrong(t *testing.T) {
	g := NewWithT(t)
	for text, want := range map[string]string{
		"link:a:c":          "no link joins a and c (the neighbours of a: b)",
		"link:b:c:3":        "numbered 1 to 2",
		"link:b:c:0":        "numbered 1 to 2",
		"link:a":            "want link:A:B",
		"node:zebra":        "zebra",
		"link:a:b+link:b:a": "named twice",
		"node:a+links":      "is a whole sweep",
		"lnks":              `did you mean "links"`,
		"":                  "want link:A:B",
	} {
		g.Expect(fault.Sweep(chain(g), []string{text}, fault.Carrier)).Error().To(MatchError(ContainSubstring(want)), text)
	}
	g.Expect(fault.ParseMode("silnt")).Error().To(MatchError(ContainSubstring(`did you mean "silent"`)))
	g.Expect(fault.ParseMode("")).To(Equal(fault.Carrier))

	ring, err := topologies.Load("ring:2001")
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(fault.Sweep(ring, []string{"link-pairs"}, fault.Carrier)).Error().To(MatchError(ContainSubstring("2001000 pairs of links")))
}

func TestASweepHasEachFailureOnce(t *testing.T) {
	g := NewWithT(t)
	names := func(mode fault.Mode, specs ...string) (names []string) {
		trials, err := fault.Sweep(chain(g), specs, mode)
		g.Expect(err).NotTo(HaveOccurred())
		for i, trial := range trials {
			g.Expect(trial.Index).To(Equal(i))
			names = append(names, trial.Name)
		}
		return names
	}
	g.Expect(names(fault.Carrier)).To(HaveLen(6))
	g.Expect(names(fault.Carrier, "none")).To(BeEmpty())
	g.Expect(names(fault.Carrier, "nodes", "node:b")).To(Equal([]string{"node:a", "node:b", "node:c"}))
	g.Expect(names(fault.Carrier, "link-pairs", "link:c:b+link:b:a")).To(HaveLen(3))
	g.Expect(names(fault.Carrier, "link:a:b", "link:b:a")).To(Equal([]string{"link:a:b"}))
	g.Expect(names(fault.OneWay, "link:a:b", "link:b:a")).To(Equal([]string{"link:a:b", "link:b:a"}))
}

func TestATimelineIsSortedAndEndsItsLosses(t *testing.T) {
	g := NewWithT(t)
	graph := chain(g)
	trial, err := fault.Timeline(graph, "flap", []fault.Event{
		{At: time.Second, Restore: parts(g, "link:b:a", fault.Carrier), Fail: parts(g, "link:b:c", fault.Lossy)},
		{Fail: parts(g, "link:a:b+node:c", fault.Silent)},
	})
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(trial.Events).To(HaveLen(3))
	g.Expect(trial.Events[0].Describe(graph)).To(Equal("fail link:a:b+node:c (silent)"))
	g.Expect(trial.Events[2].Describe(graph)).To(Equal("restore link:b:c"))
	g.Expect(trial.Events[2].At).To(BeNumerically(">", time.Second))
	g.Expect(trial.Final().Name(graph)).To(Equal("node:c"))
	g.Expect(trial.Touched().Damage()).To(Equal(topologies.Damage{Links: []topologies.LinkID{0, 1}, Routers: []topologies.RouterID{2}}))
}

func TestTimelinesThatMakeNoSense(t *testing.T) {
	g := NewWithT(t)
	link := parts(g, "link:a:b", fault.Carrier)
	_, err := fault.Timeline(chain(g), "early", []fault.Event{{At: time.Second, Fail: link}, {Restore: link}})
	g.Expect(err).To(MatchError(ContainSubstring("when it has not failed")))
	_, err = fault.Timeline(chain(g), "long", []fault.Event{{At: time.Hour, Fail: link}})
	g.Expect(err).To(MatchError(ContainSubstring("lasts 1h0m0s")))
}
