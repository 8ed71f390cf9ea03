package plan

import (
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/topologies"
)

func timelineOn(g Gomega, events ...options.Event) (*topologies.Graph, fault.Trial, error) {
	graph, err := topologies.Load("ring:3")
	g.Expect(err).NotTo(HaveOccurred())
	trials, err := allTrials(&options.Options{Timeline: events}, graph)
	if err != nil {
		return graph, fault.Trial{}, err
	}
	return graph, trials[0], nil
}

func TestSettingsAddUpAndTheRandomOnesEnd(t *testing.T) {
	g := NewWithT(t)
	graph, trial, err := timelineOn(g,
		options.Event{Set: "link:r0:r1", Delay: new(time.Millisecond), Loss: 0.1},
		options.Event{At: time.Second, Set: "link:r1:r0", Delay: new(time.Second), MTU: 1400, OneWay: true})
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(trial.Events[1].Describe(graph)).To(Equal("set delay 1s and mtu 1400 on link:r0:r1 from r1"))
	g.Expect(trial.Final().Wire(graph, 0)).To(Equal(fault.Wire{Delay: time.Millisecond}))
	g.Expect(trial.Final().Wire(graph, 1)).To(Equal(fault.Wire{Delay: time.Second, MTU: 1400}))
	g.Expect(trial.Final().Damage().Size()).To(BeZero())
}

func TestOnlyWhatCanBeTakenBackHasARestoration(t *testing.T) {
	g := NewWithT(t)
	restores := func(events ...options.Event) bool {
		_, trial, err := timelineOn(g, events...)
		g.Expect(err).NotTo(HaveOccurred())
		return trial.Restores()
	}
	undoable := options.Event{Node: "r0", Run: "true", Undo: "true"}
	g.Expect(restores(undoable)).To(BeTrue())
	g.Expect(restores(options.Event{Node: "r0", Run: "true"})).To(BeFalse())
	g.Expect(restores(undoable, undoable, options.Event{Restore: "command:r0"})).To(BeFalse())
	g.Expect(restores(options.Event{Fail: "daemon:r0:bgpd"}, options.Event{Fail: "daemon:r0:zebra"}, options.Event{Restore: "daemon:r0:bgpd"})).To(BeTrue())
}

func TestBadEventsSayWhatIsWrong(t *testing.T) {
	g := NewWithT(t)
	for want, e := range map[string]options.Event{
		"need a link to set":           {MTU: 1400},
		"set needs a delay":            {Set: "link:r0:r1"},
		"node:r0 is none":              {Set: "node:r0", MTU: 1400},
		"mtu 20 must lie between":      {Set: "link:r0:r1", MTU: 20},
		"between 0 and 10s":            {Set: "link:r0:r1", Delay: new(time.Minute)},
		"make that two events":         {Set: "link:r0:r1", Fail: "node:r2", MTU: 1400},
		"needs a node":                 {Run: "true"},
		"as in daemon:A:bgpd":          {Fail: "daemon:r0"},
		"only a daemon can be stopped": {Fail: "link:r0:r1", Mode: options.ModeStop},
		"kill, stop or freeze":         {Fail: "daemon:r0:bgpd", Mode: options.ModeOneWay},
		"can only be restored":         {Fail: "command:r0"},
		"when it has not failed":       {Restore: "command:r0"},
	} {
		_, _, err := timelineOn(g, e)
		g.Expect(err).To(MatchError(ContainSubstring(want)))
	}
}
