package reports_test

import (
	"encoding/json"
	"encoding/xml"
	"fmt"
	"html"
	"io"
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/reports"
)

// drawResult returns a result, and the verdict that follows from what was put into it.
func drawResult(t *rapid.T) (*reports.Result, reports.Verdict) {
	sometimes := func(what string) bool { return rapid.IntRange(0, 7).Draw(t, what) == 3 }
	kinds := rapid.SampledFrom([]reports.ViolationKind{reports.BrokeGuarantee, reports.FailedExpectation, reports.Mismatch, reports.Unhealed})
	var violated, incomplete bool
	var runs []reports.Run
	for i := range rapid.IntRange(1, 2).Draw(t, "schemes") {
		var trials []reports.Failure
		for j := range rapid.IntRange(0, 3).Draw(t, "trials") {
			f := failure(fmt.Sprint("node:", j), recovered("A B", "A D C B", timed(1)))
			if sometimes("violation") {
				f.Violations = []reports.Violation{{Kind: kinds.Draw(t, "kind"), Flows: 1, Message: "A to B was out"}}
				violated = true
			}
			if sometimes("inconclusive") {
				f.Inconclusive = "the machine stalled"
				incomplete = true
			}
			if sometimes("harmful restoration") {
				f.Restoration = new(phase(briefLoop(recovered("A D C B", "A B", timed(300)))))
			}
			trials = append(trials, f)
		}
		runs = append(runs, run(fmt.Sprint("scheme", i), trials...))
	}
	r := square(runs...)
	r.Options.MaxOutageMS = 200
	if sometimes("unfinished") {
		r.Unfinished = "interrupted"
		incomplete = true
	}
	switch rapid.SampledFrom([]string{"none", "no worse", "worse", "worse in the median", "foreign"}).Draw(t, "baseline") {
	case "no worse":
		r.Baseline = &reports.Comparison{}
	case "worse":
		r.Baseline = &reports.Comparison{Regressions: []reports.Regression{{Scheme: "scheme0", Failures: []string{"node:0"}, Message: "slower"}}}
		violated = true
	case "worse in the median":
		r.Baseline = &reports.Comparison{Regressions: []reports.Regression{{Scheme: "scheme0", Message: "slower"}}}
		violated = true
	case "foreign":
		if r.CompareWith(predicted()) == nil {
			t.Fatal("a measurement was compared with a prediction")
		}
		incomplete = true
	}
	if sometimes("summary") {
		withoutFlows(r)
	}
	switch {
	case violated:
		return r, reports.Violated
	case incomplete:
		return r, reports.Inconclusive
	}
	return r, reports.Held
}

// verdictLine is a verdict and its reason, as some format gives them.
type verdictLine struct {
	Verdict reports.Verdict `json:"verdict"`
	Reason  string          `json:"reason"`
}

// verdictLines reads the verdict out of each format, as its readers would.
func verdictLines(t rapid.TB, r *reports.Result) map[string]verdictLine {
	written := func(write func(io.Writer, *reports.Result) error) string {
		var b strings.Builder
		if err := write(&b, r); err != nil {
			t.Fatal(err)
		}
		return b.String()
	}
	find := func(pattern, text string) verdictLine {
		match := regexp.MustCompile(pattern).FindStringSubmatch(text)
		if match == nil {
			t.Fatalf("no %s in:\n%s", pattern, text)
		}
		return verdictLine{reports.Verdict(strings.ToLower(match[1])), prose(match[2])}
	}
	var stored verdictLine
	if err := json.Unmarshal([]byte(written(reports.WriteJSON)), &stored); err != nil {
		t.Fatal(err)
	}

	// A CI service goes by the test cases alone.
	var junit struct {
		Failed  []struct{} `xml:"testsuite>testcase>failure"`
		Errored []struct{} `xml:"testsuite>testcase>error"`
		Output  string     `xml:"testsuite>system-out"`
	}
	if err := xml.Unmarshal([]byte(written(reports.WriteJUnit)), &junit); err != nil {
		t.Fatal(err)
	}
	stated := find(`^([A-Z]+): (.*)`, junit.Output)
	byCases := verdictLine{reports.Held, stated.Reason}
	if len(junit.Failed) > 0 {
		byCases.Verdict = reports.Violated
	} else if len(junit.Errored) > 0 {
		byCases.Verdict = reports.Inconclusive
	}
	return map[string]verdictLine{
		"JSON":           stored,
		"JUnit's output": stated,
		"JUnit's cases":  byCases,
		"text":           find(`(?s)\n([A-Z]+): (.*)$`, written(reports.WriteText)),
		"Markdown":       find(`## Faultline: (\w+)\n\n\*\*Verdict:\*\* (.*)`, strings.ReplaceAll(written(reports.WriteMarkdown), "`", "")),
		"HTML":           find(`class="verdict \w+">(\w+)</span> <span id="reason">(.*?)</span>`, html.UnescapeString(written(reports.WriteHTML))),
	}
}

func TestEveryFormatGivesOneVerdict(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		r, want := drawResult(rt)
		stored, err := reports.Read(strings.NewReader(render(t, reports.WriteJSON, r)))
		if err != nil {
			rt.Fatal(err)
		}
		if r.Verdict() != want || stored.Verdict() != want {
			rt.Fatalf("%s, and %s once stored; want %s", r.Verdict(), stored.Verdict(), want)
		}
		lines := verdictLines(rt, stored)
		for format, line := range lines {
			if line.Verdict != want || line.Reason != lines["JSON"].Reason {
				rt.Errorf("%s says %v; want %s: %s", format, line, want, lines["JSON"].Reason)
			}
		}
	})
}

func TestTheVerdictLineTellsOfAHarmfulRestoration(t *testing.T) {
	back := func(outage float64) reports.Flow { return recovered("A D C B", "A B", timed(outage)) }
	untimed := recovered("A D C B", "A B", reports.Packets{Sent: 9, Lost: 5, LeastOutageMS: new(250.0)})
	loopingBefore := wasDown(briefLoop(back(5)))
	loopingBefore.Timeline[0].Fate = reports.ProbeLooped
	for name, c := range map[string]struct {
		flow reports.Flow
		want string
	}{
		"within the limit":           {back(200), ""},
		"over the limit":             {back(466), " Under mrc, 1 restoration lost up to 466 ms, over the failure's limit of 200 ms."},
		"a bystander over the limit": {bystander(back(300)), " Under mrc, 1 restoration lost up to 300 ms, over the failure's limit of 200 ms."},
		"not timed, but proved":      {untimed, " Under mrc, 1 restoration lost up to 250 ms, over the failure's limit of 200 ms."},
		"a slow return":              {wasDown(back(5000)), ""},
		"a loop":                     {briefLoop(back(5)), " Under mrc, 1 restoration looped."},
		"a loop on the way back":     {wasDown(briefLoop(back(5))), " Under mrc, 1 restoration looped."},
		"the failure's own loop":     {loopingBefore, ""},
	} {
		r := sweep(0.5, 1)
		r.Options.MaxOutageMS = 200
		r.Runs[0].Failures[0].Restoration = new(phase(c.flow))
		want := verdictLine{reports.Held, "No guarantee was broken and no expectation failed." + c.want}
		for format, line := range verdictLines(t, withoutFlows(r)) {
			if line != want {
				t.Errorf("%s: %s says %v, want %v", name, format, line, want)
			}
		}
	}
}

func TestFlowsThatWereDownHaveFiguresOfTheirOwn(t *testing.T) {
	trial := ownLab().Runs[0].Failures[0].Restoration
	s := trial.Summary
	if len(trial.OutagesMS) != 1 || s.OutageMS.Max != 466 || s.Lost != 932 {
		t.Errorf("outages %v, at most %v, with %d probes lost; want only the working flow's", trial.OutagesMS, s.OutageMS.Max, s.Lost)
	}
	if s.Recovered != 2 || s.WasDown != 1 || s.ReturnMS.Max != 2000 {
		t.Errorf("%d recovered, %d were down, back in %v", s.Recovered, s.WasDown, s.ReturnMS)
	}
}

func TestTheTableShowsHarmedBystanders(t *testing.T) {
	unharmed := bystander(recovered("B C", "B C", timed(0)))
	r := withoutFlows(square(run("frr-ospf", failure("link:A:B", unharmed,
		briefLoop(bystander(recovered("D C", "D C", timed(90)))), bystander(lost(reports.Dropped, "C D", "C"))))))
	wantText(t, prose(render(t, reports.WriteText, r)),
		"frr-ospf 0 0 0 0 0 0 - - - - - bystanders 2 1 1 0(+1) - - 90.0 90.0 90.0 0.50 -",
		"link:A:B: 1 dropped as bystanders", "Flows were still lost under frr-ospf. Bystanders were harmed under frr-ospf.")
	wantText(t, render(t, reports.WriteMarkdown, r), "| &emsp;bystanders | 2 | 1 | 1 | 0(+1) |")
	wantText(t, render(t, reports.WriteJUnit, r), "bystanders: 2 flows harmed")
}

func TestEachFormatShowsWhatAnOwnLabAdds(t *testing.T) {
	r := ownLab()
	text := render(t, reports.WriteText, r)
	t.Log("\n" + text)
	everywhere := []string{"no probe crossed B:C", "192.0.2.1 dev eth0", "zebra: nexthop 7 not found", "a longer worst outage", "an outage of 466 ms"}
	wantText(t, prose(text), everywhere...)
	wantText(t, prose(text), "2 routers, 1 host, 1 segment", "1 warning", "a probe every 0.50 to 1.00 ms", "up to 4.00 ms", "time to return p50 2000")

	markdown := strings.ReplaceAll(render(t, reports.WriteMarkdown, r), "`", "")
	wantText(t, markdown, everywhere...)
	wantText(t, markdown, "D: FRR rejected line 3", "net.ipv4.ip_forward=1")

	junit := render(t, reports.WriteJUnit, r)
	wantText(t, junit, everywhere...)
	wantText(t, junit, "warning: D: FRR rejected line 3", `<property name="net.ipv4.ip_forward" value="1">`, "(192.0.2.1 -&gt; 192.0.2.3)",
		`name="link:A:B" classname="square/own" time="1.500"`, `<testsuite name="square/own" time="1.512"`, `time="1.524" tests="5"`)

	wantText(t, render(t, reports.WriteCSV, r), ",192.0.2.1,192.0.2.3,false,2,true,recovered,,,0.5,,\n", ",2001:db8::1,2001:db8::3,false,,,,,,1,,\n", ",,,true,,,,,,,,\n")
}
