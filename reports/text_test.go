package reports_test

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/faultline-net/faultline/reports"
)

func ExampleWriteText() {
	if err := reports.WriteText(os.Stdout, predicted()); err != nil {
		fmt.Println(err)
	}
	// Output:
	// square: 4 routers, 4 links, 3 failures (carrier), predicted from the tables
	//
	// scheme  affected  recovered  dropped  looped  unreachable  stretch
	// lfa            5          2        2       1            1     1.00
	// mrc            5          5        0       0            1     1.10
	//
	// lfa
	//   flows lost    node:B: 1 dropped, 1 looped
	//                 link:A:B: 1 dropped
	//
	// HELD: No guarantee was broken and no expectation failed. Flows were still lost under lfa.
}

func ExampleFlow_String() {
	fmt.Println(troubled().Runs[1].Failures[0].Flows[0])
	fmt.Println(predicted().Runs[0].Failures[2].Flows[0])
	// Output:
	// A -> B: recovered
	//   before:   A > B
	//   after:    A > D > C > B (stretch 1.50)
	//   tags:     1, 1, 1
	//   probes:   41 sent, 1 lost, 0 reordered, 0 duplicated
	//   outage:   0.50 ms ± 0.50, 0.50 ms from loss, 0.90 ms between arrivals (estimated 0.75)
	//   timeline: 20 delivered from -10.0 to -0.50 ms; 1 lost at 0.00 ms; 20 rerouted from 0.50 to 10.0 ms
	// A -> C: looped
	//   before:   A > B > C
	//   after:    A > D > A
	//   loop:     A > D > A
}

// prose undoes the alignment and the wrapping.
func prose(text string) string { return strings.Join(strings.Fields(text), " ") }

func TestTextSaysWhatApplies(t *testing.T) {
	text := render(t, reports.WriteText, troubled())
	t.Log("\n" + text)
	wantText(t, prose(text),
		"lfa 5 2 2 1 1 0 0.50 1.00 1.00 0.50 1.00",
		"timed 4 of 4 affected flows, with a probe every 0.50 ms",
		"violated node:B: A -> C looped (guarantee, 2 flows)",
		"estimate gap between arrivals p50 0.75, p99 0.75, max 0.75 ms by the scheme's formula; measured p50 0.90",
		"restoration 1 of 1 flow recovered; outage p50 1.00",
		"BFD 3 × 10 ms",
		"delay 2.10 ms a link for 2.00 wanted",
		"busiest link 60.0% (cost 1.50); at worst 120.0% (cost 40.00) under link:A:B",
		"busiest link 122.0%, all within 2.0 points of the prediction (of 5000 packets, 310 lost to congestion",
		"2 attempts thrown away, 1 trial inconclusive",
		"inconclusive link:B:C: the sender fell behind",
	)
	const verdict = "VIOLATED: lfa broke its guarantee in 1 of 3 failures; 1 of 3 failures under mrc could not be measured."
	if !strings.HasSuffix(prose(text), verdict) {
		t.Errorf("the text does not end with %q", verdict)
	}
	wantNoText(t, render(t, reports.WriteText, measured()), "BFD", "load", "estimate", "trials", "restoration", "A > B")
}

func TestTextListsTheFlowsOfASingleFailure(t *testing.T) {
	r := square(run("lfa", measured().Runs[0].Failures[0]))
	wantText(t, prose(render(t, reports.WriteText, r)),
		"A -> B: dropped was A > B now A",
		"A -> C: recovered, outage 1.00 ms ± 0.50, 1.00 ms from loss was A > B > C now A > D > C")
}

func TestTextStaysShortAndNarrow(t *testing.T) {
	results := shapes()
	var failures []reports.Failure
	for i := range 500 {
		f := failure(fmt.Sprintf("node:%s%d", strings.Repeat("x", 120), i),
			lost(reports.Dropped, "A B", "A"), recovered("A B C", "A D C", timed(12345)))
		f.Summary.Affected, f.Summary.Recovered = 90000, 89999
		failures = append(failures, f)
	}
	results["large"] = square(run("mpls-te:recovery=healing,deviation=kleinrock", failures...), run("spf", failures...))
	for name, r := range results {
		lines := strings.Split(render(t, reports.WriteText, r), "\n")
		if len(lines) > 50 {
			t.Errorf("%s: %d lines", name, len(lines))
		}
		for _, line := range lines {
			if n := utf8.RuneCountInString(line); n > 100 {
				t.Errorf("%s: %d columns: %s", name, n, line)
			}
		}
	}
	wantText(t, render(t, reports.WriteText, results["large"]), "mpls-te:recovery=healing,deviation=kleinrock\n", "and 497 more")
}

func TestLabelsCannotDriveATerminal(t *testing.T) {
	r := labelled()
	for _, text := range []string{render(t, reports.WriteText, r), r.Runs[0].Failures[2].Flows[0].String()} {
		wantNoText(t, text, "\x1b", "\u202e")
		wantText(t, text, `\x1b[31m\n\u202e`)
	}
}
