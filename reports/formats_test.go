package reports_test

import (
	"encoding/csv"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/faultline-net/faultline/reports"
)

func TestCSV(t *testing.T) {
	wantText(t, render(t, reports.WriteCSV, troubled()),
		"scheme,failure,phase,src,dst,reachable,bystander,outcome,path_before,path_after,tags_after,loop,stretch,extra_hops,"+
			"estimate_ms,sent,lost,reordered,duplicated,looped_probes,timed,outage_ms,loss_outage_ms,resolution_ms,disruption_ms,mismatch,"+
			"src_address,dst_address,was_down,branches,best_branch_bystander,best_branch_outcome,best_branch_outage_ms,least_outage_ms,interval_ms,answered_before,answered_after\n",
		"\nmrc,link:A:B,failure,A,B,true,false,recovered,A B,A D C B,1 1 1,,1.5,0,0.75,41,1,0,0,0,true,0.5,0.5,0.5,0.9,,,,false,,,,,,,,\n",
		"\nmrc,link:A:B,restoration,A,B,true,false,recovered,A D C B,A B,",
		"\nlfa,node:B,failure,A,C,true,false,looped,A B C,A D A,,A D A,,,,60,40,0,0,40,true,,,,,,,,false,,,,,,,,\n")
	wantText(t, render(t, reports.WriteCSV, predicted()), "\nlfa,link:B:C,failure,B,D,true,false,recovered,B C D,B A D,,,1,0,,,,,,,,,,,,,,,false,,,,,,,,\n")
	for name, r := range shapes() {
		rows, err := csv.NewReader(strings.NewReader(render(t, reports.WriteCSV, r))).ReadAll()
		if want := map[string]int{"summary": 1, "no failures": 1}[name]; err != nil || (want == 1) != (len(rows) == 1) {
			t.Errorf("%s: %d rows, %v", name, len(rows), err)
		}
	}
}

func TestCSVHasNoFormulas(t *testing.T) {
	for label, want := range map[string]string{
		"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@SUM(A1)": "'@SUM(A1)", " =1": "' =1", "\t=1": `\t=1`, "\r=1": `\r=1`,
		"a;=1": "a;'=1", "ss-node": "ss-node", "mrc:configs=5,balance=load": "mrc:configs=5,balance=load",
	} {
		r := measured()
		f := &r.Runs[0].Failures[0]
		r.Runs[0].Scheme, f.Name, f.Flows[0].Src, f.Flows[0].PathAfter, f.Flows[0].Mismatch = label, label, label, []string{label}, label
		rows, err := csv.NewReader(strings.NewReader(render(t, reports.WriteCSV, r))).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		for _, column := range []string{"scheme", "failure", "src", "path_after", "mismatch"} {
			if got := rows[1][slices.Index(rows[0], column)]; got != want {
				t.Errorf("%s %q, want %q", column, got, want)
			}
		}
	}
}

func TestJUnit(t *testing.T) {
	wantText(t, render(t, reports.WriteJUnit, troubled()),
		`tests="6" failures="1" errors="1">`,
		`<testsuite name="square/lfa" time="0.012" tests="3" failures="1" errors="0">`,
		`<testsuite name="square/mrc" time="0.012" tests="3" failures="0" errors="1">`,
		`<testcase name="node:B" classname="square/lfa" time="0.000">`,
		`<failure type="guarantee" message="A -&gt; C looped">`, "capture: captures/lfa-2.pcapng", "loop:     A &gt; D &gt; A",
		`<error type="inconclusive" message="the sender fell behind">`,
		"2 affected, 1 recovered, 1 dropped, 0 looped, 0 unreachable; outage p50 1.00")
	wantNoText(t, render(t, reports.WriteJUnit, measured()), "<failure", "<error")

	var parsed struct {
		Cases []struct {
			Name string `xml:"name,attr"`
		} `xml:"testsuite>testcase"`
	}
	if err := xml.Unmarshal([]byte(render(t, reports.WriteJUnit, labelled())), &parsed); err != nil {
		t.Fatal(err)
	}
	if got := parsed.Cases[2].Name; got != shownMarkup {
		t.Errorf("name %q, want %q", got, shownMarkup)
	}
}

func TestMarkdown(t *testing.T) {
	wantText(t, render(t, reports.WriteMarkdown, troubled()),
		"## Faultline: violated\n\n**Verdict:** lfa broke its guarantee in 1 of 3 failures;",
		"| scheme | affected | recovered | dropped | looped | unreachable | mismatched | p50 | p99 | max | ± | stretch |\n|:--|--:|",
		"\n| lfa | 5 | 2 | 2 | 1 | 1 | 0 | 0.50 | 1.00 | 1.00 | 0.50 | 1.00 |\n",
		"- **violated:**\n  - `node:B`: A -> C looped (guarantee, 2 flows)\n",
		"- **BFD:** 3 × 10 ms\n")
	wantNoText(t, render(t, reports.WriteMarkdown, predicted()), "p50", "mismatched")
}

func TestMarkdownKeepsLabelsText(t *testing.T) {
	for label, want := range map[string]string{
		"ss-node": "ss-node", "New_York": "`New_York`", "<b>x</b>": "`<b>x</b>`", "![a](b)": "`![a](b`)", "@team #1": "`@team` `#1`",
		"a|b": "a&#124;b", "a`b``": "``` a`b`` ```", "www.example.org.": "`www.example.org`.", "a\n# b": "`a\\n#` b", "**": "`**`",
	} {
		r := measured()
		r.Runs[0].Scheme = label
		wantText(t, render(t, reports.WriteMarkdown, r), "\n| "+want+" | 5 |", "\n### "+want+"\n")
	}
}

func TestTheBestSchemeAndWhy(t *testing.T) {
	type edit func(a, b *reports.Run)
	slow := func(by float64) edit {
		return func(_, b *reports.Run) {
			b.Failures = sweep(0.5, slices.Repeat([]float64{1 + by}, 8)...).Runs[0].Failures
		}
	}
	drop := func(r *reports.Run) { r.Failures[0] = failure("link:A:B", lost(reports.Dropped, "A B", "A")) }
	for want, edit := range map[string]edit{
		"a and b alike. Each recovers every affected flow.":                    slow(1),
		"a. It recovers every affected flow, with a shorter outage than b.":    slow(2),
		"b. It recovers every affected flow.":                                  func(a, _ *reports.Run) { drop(a) },
		"b. It recovers every affected flow, with fewer table entries than a.": func(a, _ *reports.Run) { a.Plan.Entries++ },
		"a. It recovers every affected flow, with less stretch than b.":        func(_, b *reports.Run) { b.Failures[0].Summary.StretchMean = 2 },
		"b. It recovers every affected flow, with a lower worst load than a.": func(a, b *reports.Run) {
			a.Load, b.Load = &reports.Load{WorstMax: 1.1}, &reports.Load{WorstMax: 0.9}
		},
		"a. It recovers 87.5% of the affected flows, with fewer looping flows than b.": func(a, b *reports.Run) {
			drop(a)
			b.Failures[0] = failure("link:A:B", lost(reports.Looped, "A B", "A D A"))
		},
	} {
		a, b := sweep(0.5, slices.Repeat([]float64{1}, 8)...).Runs[0], sweep(0.5, slices.Repeat([]float64{1}, 8)...).Runs[0]
		a.Scheme, b.Scheme = "a", "b"
		edit(&a, &b)
		wantText(t, render(t, reports.WriteMarkdown, square(a, b)), "**Best:** "+want+"\n")
	}
	wantNoText(t, render(t, reports.WriteMarkdown, sweep(0.5, 1)), "Best")
}

type fullDisk struct{}

var errFull = errors.New("no space left")

func (fullDisk) Write([]byte) (int, error) { return 0, errFull }

func TestWritersReturnErrorsAndLeaveTheResultAlone(t *testing.T) {
	for i, write := range []func(io.Writer, *reports.Result) error{
		reports.WriteText, reports.WriteJSON, reports.WriteCSV, reports.WriteJUnit, reports.WriteMarkdown, reports.WriteHTML,
	} {
		written := shapes()
		for name, r := range written {
			if err := write(fullDisk{}, r); !errors.Is(err, errFull) {
				t.Errorf("writer %d, %s: error %v", i, name, err)
			}
		}
		if diff := cmp.Diff(shapes(), written); diff != "" {
			t.Errorf("writer %d changed the result:\n%s", i, diff)
		}
	}
}

func TestWriteDir(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "out")
	if err := reports.WriteDir(dir, troubled()); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(dir, "mine.txt"), nil, 0o644); err != nil {
		t.Fatal(err)
	}
	if err := reports.WriteDir(dir, measured()); err != nil {
		t.Fatal(err)
	}
	// JSON has no NaN, so this write fails, and must leave the last one whole.
	wantError(t, reports.WriteDir(dir, eachFailure(measured(), func(f *reports.Failure) { f.ResolutionMS = math.NaN() })), "result.json")

	got := map[string]string{}
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		text, _ := os.ReadFile(filepath.Join(dir, entry.Name()))
		got[entry.Name()] = string(text)
	}
	r := measured()
	if diff := cmp.Diff(map[string]string{
		"mine.txt": "", "result.json": render(t, reports.WriteJSON, r), "report.html": render(t, reports.WriteHTML, r),
		"junit.xml": render(t, reports.WriteJUnit, r), "flows.csv": render(t, reports.WriteCSV, r), "summary.md": render(t, reports.WriteMarkdown, r),
	}, got); diff != "" {
		t.Error(diff)
	}
	wantError(t, reports.WriteDir(filepath.Join(dir, "mine.txt"), r), "mine.txt", "not a directory")
}
