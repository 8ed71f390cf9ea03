package expect_test

import (
	"testing"
	"time"

	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/reports"
)

const (
	passes = "passes"
	breaks = "breaks"
	unsure = "unsure"
)

func answerOf(check expect.Check, f reports.Flow) string {
	switch answer := check.Test(&f); {
	case answer.Broken != "":
		return breaks
	case answer.Unsure != "":
		return unsure
	}
	return passes
}

func recovered(p reports.Packets) reports.Flow {
	return reports.Flow{Reachable: true, Outcome: reports.Recovered, PathAfter: []string{"a", "b"}, Packets: p}
}

func timed(least, outage, resolution float64) reports.Flow {
	return recovered(reports.Packets{Timed: true, Lost: 1, LeastOutageMS: &least, OutageMS: &outage, ResolutionMS: resolution})
}

func TestChecks(t *testing.T) {
	limit := expect.Within(40 * time.Millisecond)
	dropped := reports.Flow{Reachable: true, Outcome: reports.Dropped}
	cutOff := reports.Flow{Outcome: reports.Dropped, Packets: reports.Packets{Lost: 99}}
	seenOut := recovered(reports.Packets{Lost: 1, LeastOutageMS: new(0.0)})
	longOut := recovered(reports.Packets{Lost: 1, LeastOutageMS: new(41.0), IntervalMS: 1})
	for name, c := range map[string]struct {
		check expect.Check
		flow  reports.Flow
		want  string
	}{
		"within, error bar and all":      {limit, timed(38, 39, 1), passes},
		"error bar over the limit":       {limit, timed(0, 35, 35), unsure},
		"over, but within the error bar": {limit, timed(39.5, 40.5, 1), unsure},
		"proven over":                    {limit, timed(40.5, 41.5, 1), breaks},
		"over in an older result":        {limit, recovered(reports.Packets{Timed: true, OutageMS: new(41.0), ResolutionMS: 2}), breaks},
		"seen out and not timed":         {limit, seenOut, unsure},
		"proven over and not timed":      {limit, longOut, breaks},
		"predicted":                      {limit, recovered(reports.Packets{}), passes},
		"never back":                     {limit, dropped, breaks},
		"cut off":                        {limit, cutOff, passes},
		"one probe under a limit of 0":   {expect.Within(0), timed(0, 0.2, 0.2), breaks},
		"no probe under a limit of 0":    {expect.Within(0), recovered(reports.Packets{Timed: true, OutageMS: new(0.0), ResolutionMS: 1}), passes},

		"loss at the bound":         {expect.LossAtMost(1), timed(0, 1, 1), passes},
		"loss over the bound":       {expect.LossAtMost(0), timed(0, 1, 1), breaks},
		"loss that was not timed":   {expect.LossAtMost(5), seenOut, unsure},
		"loss proven and not timed": {expect.LossAtMost(5), longOut, breaks},
		"loss without end":          {expect.LossAtMost(5), dropped, breaks},
		"loss of a flow cut off":    {expect.LossAtMost(5), cutOff, passes},

		"a brief loop":            {expect.NoLoop, recovered(reports.Packets{LoopedProbes: 1}), breaks},
		"a loop of a cut-off one": {expect.NoLoop, reports.Flow{Outcome: reports.Looped}, breaks},
		"no loop":                 {expect.NoLoop, dropped, passes},
		"the wanted loop":         {expect.TransientLoop, recovered(reports.Packets{Timed: true, LoopedProbes: 1}), passes},
		"not the wanted loop":     {expect.TransientLoop, timed(0, 1, 1), breaks},
		"reordered":               {expect.ReorderingAtMost(1), recovered(reports.Packets{Reordered: 2}), breaks},
		"the path":                {expect.Path([]string{"a", "b"}), recovered(reports.Packets{}), passes},
		"another path":            {expect.Path([]string{"a", "c", "b"}), recovered(reports.Packets{}), breaks},
		"another outcome":         {expect.Outcome(reports.Looped), cutOff, breaks},
	} {
		if got := answerOf(c.check, c.flow); got != c.want {
			t.Errorf("%s: %s, want %s", name, got, c.want)
		}
	}
}

func TestARuleLeavesOtherFlowsAlone(t *testing.T) {
	rule := expect.Rule{Dst: "b", Is: expect.Recovers}
	for dst, wantBroken := range map[string]bool{"b": true, "c": false} {
		answer := rule.Check(&reports.Flow{Src: "a", Dst: dst, Reachable: true, Outcome: reports.Dropped})
		if (answer.Broken != "") != wantBroken {
			t.Errorf("to %s: %+v", dst, answer)
		}
	}
}
