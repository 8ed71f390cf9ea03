package reports_test

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/faultline-net/faultline/agents"
	_ "github.com/faultline-net/faultline/internal/testenv/seeded"
	"github.com/faultline-net/faultline/reports"
)

func path(routers string) []string { return strings.Fields(routers) }

// timed gives the packets of a flow that was out for so many milliseconds.
func timed(outage float64) reports.Packets {
	lost := int(outage / 0.5)
	return reports.Packets{
		Sent: 40 + lost, Lost: lost, Timed: true, OutageMS: &outage, LossOutageMS: &outage, ResolutionMS: 0.5,
		Timeline: []reports.Span{
			{FromMS: -10, ToMS: -0.5, Probes: 20, Fate: reports.ProbeDelivered},
			{FromMS: 0, ToMS: outage - 0.5, Probes: lost, Fate: reports.ProbeLost},
			{FromMS: outage, ToMS: outage + 9.5, Probes: 20, Fate: reports.ProbeRerouted},
		},
	}
}

func recovered(before, after string, p reports.Packets) reports.Flow {
	b := path(before)
	return reports.Flow{
		Src: b[0], Dst: b[len(b)-1], Reachable: true, Outcome: reports.Recovered,
		PathBefore: b, PathAfter: path(after), Stretch: 1, Packets: p,
	}
}

func lost(outcome reports.Outcome, before, after string) reports.Flow {
	f := recovered(before, after, reports.Packets{Sent: 60, Lost: 40, Timed: true, Timeline: []reports.Span{
		{FromMS: -10, ToMS: -0.5, Probes: 20, Fate: reports.ProbeDelivered},
		{FromMS: 0, ToMS: 19.5, Probes: 40, Fate: reports.ProbeLost},
	}})
	f.Outcome, f.Stretch = outcome, 0
	if outcome == reports.Looped {
		f.Loop, f.LoopedProbes, f.Timeline[1].Fate = f.PathAfter, 40, reports.ProbeLooped
	}
	return f
}

func phase(flows ...reports.Flow) reports.Phase {
	p := reports.Phase{Flows: flows}
	for i := range flows {
		p.Count(&flows[i])
		if flows[i].Sent > 0 {
			p.Summary.Measured = true
			p.Summary.Checked++
		}
	}
	return p
}

// failure reads what failed from a name such as "link:A:B" or "node:A".
func failure(name string, flows ...reports.Flow) reports.Failure {
	f := reports.Failure{Name: name, Phase: phase(flows...)}
	if link, ok := strings.CutPrefix(name, "link:"); ok {
		f.Links = []string{link}
	} else {
		f.Routers = []string{strings.TrimPrefix(name, "node:")}
	}
	return f
}

func run(scheme string, failures ...reports.Failure) reports.Run {
	for i := range failures {
		failures[i].Index = i
	}
	return reports.Run{
		Scheme: scheme, Guarantee: "what " + scheme + " promises", Runtime: "netns", Dataplane: "linux", SetupMS: 12,
		Plan:     agents.Figures{Entries: 12, TwoNextHops: 0.5},
		Probes:   &reports.Probes{IntervalMS: 0.5, FlowsAtOnce: 16, TTL: 32, PatienceMS: 20},
		Failures: failures,
	}
}

// square returns a measured result on the ring A B C D.
func square(runs ...reports.Run) *reports.Result {
	r := &reports.Result{
		Format: reports.Format, Version: "v1.0.0", Measured: true, Kernel: "6.1.0", Runs: runs,
		Topology: reports.Topology{Name: "square"}, Options: reports.Options{Fail: []string{"all"}, Mode: "carrier"},
	}
	names := path("A B C D")
	for i, a := range names {
		b := names[(i+1)%len(names)]
		r.Topology.Routers = append(r.Topology.Routers, reports.Router{Name: a})
		r.Topology.Links = append(r.Topology.Links, reports.Link{Name: a + ":" + b, A: a, B: b, Weight: 1, ReverseWeight: 1})
	}
	return summarized(r)
}

func summarized(r *reports.Result) *reports.Result {
	for i := range r.Runs {
		r.Runs[i].Summarize()
	}
	return r
}

// measured sets a scheme that loses flows beside one that loses none.
func measured() *reports.Result {
	cutOff := lost(reports.Dropped, "A B", "A")
	cutOff.Reachable = false
	tagged := recovered("A B", "A D C B", timed(0.5))
	tagged.TagsAfter, tagged.Stretch = path("1 1 1"), 1.5
	return square(
		run("lfa",
			failure("link:A:B", lost(reports.Dropped, "A B", "A"), recovered("A B C", "A D C", timed(1))),
			failure("link:B:C", recovered("B C D", "B A D", timed(0.5))),
			failure("node:B", lost(reports.Looped, "A B C", "A D A"), lost(reports.Dropped, "C B A", "C"), cutOff)),
		run("mrc",
			failure("link:A:B", tagged, recovered("A B C", "A D C", timed(1))),
			failure("link:B:C", recovered("B C D", "B A D", timed(0.5))),
			failure("node:B", recovered("A B C", "A D C", timed(2)), recovered("C B A", "C D A", timed(1.5)), cutOff)),
	)
}

func eachFailure(r *reports.Result, edit func(*reports.Failure)) *reports.Result {
	for i := range r.Runs {
		for j := range r.Runs[i].Failures {
			edit(&r.Runs[i].Failures[j])
		}
	}
	return summarized(r)
}

func predicted() *reports.Result {
	r := measured()
	r.Measured, r.Kernel = false, ""
	for i := range r.Runs {
		run := &r.Runs[i]
		run.Runtime, run.Dataplane, run.SetupMS, run.Probes = "", "", 0, nil
	}
	return eachFailure(r, func(f *reports.Failure) {
		for i := range f.Flows {
			f.Flows[i].Packets = reports.Packets{}
		}
		f.Phase = phase(f.Flows...)
	})
}

func withoutFlows(r *reports.Result) *reports.Result {
	r.Options.Summary = true
	return eachFailure(r, func(f *reports.Failure) {
		if f.Flows = nil; f.Restoration != nil {
			f.Restoration.Flows = nil
		}
	})
}

// troubled has a violation, an inconclusive trial and everything optional.
func troubled() *reports.Result {
	r := measured()
	lfa, mrc := &r.Runs[0], &r.Runs[1]
	lfa.Failures[2].Violations = []reports.Violation{{Kind: reports.BrokeGuarantee, Flows: 2, Message: "A -> C looped"}}
	lfa.Failures[2].Capture, lfa.Failures[2].Scenario = "captures/lfa-2.pcapng", "scenarios/lfa-2.yaml"
	mrc.Failures[1].Phase = phase()
	mrc.Failures[1].Summary.Measured = true
	mrc.Failures[1].Repeats = []string{"the capture dropped frames", "the sender fell behind"}
	mrc.Failures[1].Inconclusive = "the sender fell behind"
	mrc.Failures[0].Flows[0].EstimateMS = new(0.75)
	mrc.Failures[0].Flows[0].DisruptionMS = new(0.9)
	mrc.Failures[0].Events = []reports.Event{{AtMS: 0, What: "fail link:A:B (carrier)"}}
	mrc.Failures[0].Restoration = new(phase(recovered("A D C B", "A B", timed(1))))
	mrc.BFD = &reports.BFD{IntervalMS: 10, Multiplier: 3}
	mrc.Delay = &reports.Delay{Frames: 900, WantedMS: 2, AchievedMS: 2.1, LateMS: reports.Percentiles{P50: 0.1, P99: 0.3, Max: 0.4}}
	mrc.Load = &reports.Load{NormalMax: 0.6, NormalCost: 1.5}
	for _, l := range r.Topology.Links {
		mrc.Load.Links = append(mrc.Load.Links,
			reports.LinkLoad{Link: l.Name, From: l.A, To: l.B, Normal: 0.6}, reports.LinkLoad{Link: l.Name, From: l.B, To: l.A, Normal: 0.3})
	}
	loads := []float64{0, 0, 0.3, 0.9, 0.9, 1.2, 0.3, 0.9}
	mrc.Failures[0].Load = &reports.FailureLoad{Max: 1.2, Cost: 40, Links: loads, Traffic: &reports.Traffic{
		Scale: 0.001, Max: 1.22, Links: loads, Error: 0.02, Sent: 5000, CongestionLost: 310,
	}}
	return summarized(r)
}

func bystander(f reports.Flow) reports.Flow {
	f.Bystander = true
	return f
}

func wasDown(f reports.Flow) reports.Flow {
	f.WasDown = true
	return f
}

// briefLoop makes the flow's lost probes ones that looped.
func briefLoop(f reports.Flow) reports.Flow {
	f.Loop = path("A D A")
	f.LoopedProbes = f.Lost
	f.Timeline[1].Fate = reports.ProbeLooped
	return f
}

// ownLab is a user's own lab, cut short, with all that only such a result has.
func ownLab() *reports.Result {
	v4 := recovered("A B C", "A D C", timed(20))
	v4.SrcAddress, v4.DstAddress = "192.0.2.1", "192.0.2.3"
	v4.Branches = 2
	v4.BestBranch = &reports.Branch{Bystander: true, Outcome: reports.Recovered}
	v4.IntervalMS = 0.5
	v6 := recovered("A B C", "A D C", timed(30))
	v6.SrcAddress, v6.DstAddress = "2001:db8::1", "2001:db8::3"
	v6.IntervalMS = 1

	slow := failure("link:A:B", v4, v6, briefLoop(bystander(recovered("D C", "D C", timed(90)))))
	slow.DurationMS = 1500
	slow.UnseenMS = 4
	slow.Restoration = new(phase(recovered("A D C", "A B C", timed(466)), wasDown(recovered("A B", "A B", timed(2000)))))
	unprobed := failure("link:B:C")
	unprobed.Unprobed = []string{"B:C"}
	unhealed := failure("node:B", v4)
	unhealed.Inconclusive = "the machine stalled"
	unhealed.Violations = []reports.Violation{{
		Kind: reports.Unhealed, Flows: 1, Message: "A to C is dropped at D", Router: "D",
		Routes: "192.0.2.1 dev eth0\n192.0.2.2 dev eth1", Log: "zebra: nexthop 7 not found",
	}}

	r := square(run("own", slow, unprobed, unhealed), run("frr-ospf"))
	r.Options.MaxOutageMS = 200
	r.Unfinished = "interrupted"
	r.Warnings = []string{"D: FRR rejected line 3"}
	r.Baseline = &reports.Comparison{OneBranch: true, Regressions: []reports.Regression{
		{Scheme: "own", Failures: []string{"link:A:B"}, Message: "a longer worst outage"},
	}}
	r.Runs[0].Sysctls = []reports.Sysctl{{Key: "net.ipv4.ip_forward", Value: "1"}}
	r.Topology.Routers[0].Role = "host"
	r.Topology.Routers[1].Role = "segment"
	return r
}

// markup is a label that means something to every format but plain text.
const markup = "=1+1 </script><b id=\"bold\">&amp;|*x*`[a](b)\x1b[31m\n\u202e]]>"

// shownMarkup is the same with its control characters spelt out.
var shownMarkup = strings.NewReplacer("\x1b", `\x1b`, "\n", `\n`, "\u202e", `\u202e`).Replace(markup)

// labelled has the markup wherever a user's file can put text.
func labelled() *reports.Result {
	r := troubled()
	r.Topology.Name, r.Options.Scenario, r.Topology.Routers[0].Label = markup, markup, markup
	r.Runs[0].Scheme, r.Runs[0].Guarantee = markup, markup
	for i := range r.Runs {
		r.Runs[i].Failures[2].Name = markup
	}
	f := &r.Runs[0].Failures[2]
	f.Violations[0].Message, f.Flows[0].Mismatch, f.Flows[1].Src = markup, markup, markup
	f.Violations[0].Router = markup
	f.Violations[0].Routes = markup
	f.Violations[0].Log = markup
	f.Unprobed = []string{markup}
	f.Flows[1].DstAddress = markup
	r.Topology.Links[0].APort = markup
	r.Unfinished = markup
	r.Warnings = []string{markup}
	r.Runs[0].Sysctls = []reports.Sysctl{{Key: markup, Value: markup}}
	r.Baseline = &reports.Comparison{Regressions: []reports.Regression{{Scheme: markup, Message: markup}}}
	return r
}

// shapes returns a result of each shape that the writers must cope with.
func shapes() map[string]*reports.Result {
	return map[string]*reports.Result{
		"measured": measured(), "predicted": predicted(), "summary": withoutFlows(troubled()),
		"troubled": troubled(), "labelled": labelled(), "no failures": square(run("spf")), "own lab": ownLab(),
	}
}

func render(t testing.TB, write func(io.Writer, *reports.Result) error, r *reports.Result) string {
	t.Helper()
	var b bytes.Buffer
	if err := write(&b, r); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

func wantNoText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if strings.Contains(text, part) {
			t.Errorf("%q in:\n%s", part, text)
		}
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error; want one with %q", parts)
	}
	wantText(t, err.Error(), parts...)
}

// sweep has a failure for each outage, with one flow that was out for so long.
func sweep(resolution float64, outages ...float64) *reports.Result {
	var failures []reports.Failure
	for i, outage := range outages {
		f := recovered("A B", "A D C B", timed(outage))
		f.ResolutionMS = resolution
		trial := failure("link:A:B", f)
		trial.Name = fmt.Sprint("f", i)
		failures = append(failures, trial)
	}
	return square(run("mrc", failures...))
}
