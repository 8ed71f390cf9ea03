package reports_test

import (
	"fmt"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/faultline-net/faultline/reports"
)

// backbone has 300 routers and 1,000 links, and so many failures of so many flows each.
func backbone(failures, flows int) *reports.Result {
	const routers = 300
	random := rand.New(rand.NewPCG(5, 6))
	name := func(i int) string { return fmt.Sprint("r", i%routers) }
	topology := reports.Topology{Name: "backbone"}
	for i := range 1000 {
		if i < routers {
			topology.Routers = append(topology.Routers, reports.Router{Name: name(i)})
		}
		a, b := name(i), name(i+[]int{1, 2, 17, 40}[i/routers])
		topology.Links = append(topology.Links, reports.Link{Name: a + ":" + b, A: a, B: b})
	}
	list := make([]reports.Flow, flows)
	for i := range list {
		list[i] = recovered(fmt.Sprintln(name(i), name(i+17), name(i+34), name(i+36)),
			fmt.Sprintln(name(i), name(i+2), name(i+19), name(i+36)), timed(float64(random.IntN(8))/2))
	}
	shared := phase(list...)
	trials := make([]reports.Failure, failures)
	for i := range trials {
		trials[i] = failure("link:" + topology.Links[i%1000].Name)
		trials[i].Phase = shared
	}
	trials[failures-1] = failure("node:r7", append(list, lost(reports.Looped, "r6 r7 r8", "r6 r5 r6"))...)
	r := square(run("mrc", trials...))
	r.Topology = topology
	return r
}

func TestHTML(t *testing.T) {
	browser := startBrowser(t)

	t.Run("the first screen says which is best and where the other fails", func(t *testing.T) {
		p := open(t, browser, measured())
		p.wantText("h1", "HELD")
		p.wantText("#best", "Best: mrc. It recovers every affected flow.")
		p.wantText("#schemes tr", "lfa 40.0% 2 of 5, 2 dropped, 1 looped 2 of 3 failures", "mrc best 100% 5 of 5 nowhere", "p99 2.00, max 2.00")
		p.wantText("#heading", "Where lfa fails: under 2 of 3 failures")
		p.wantText("#grid tr", "Failure lfa mrc node:B 1 drop, 1 loop 2.00 ms link:A:B 1 dropped 1.00 ms link:B:C 0.50 ms 0.50 ms")
		p.wantCount("#map .pick", 2)

		p.click("#map .pick.looped")
		p.wantText("#heading", "lfa under node:B: A → C looped")
		p.wantText("#flow", "before A › B › C after A › D › A loop A › D › A")
		p.wantText("#timeline text", "20 old path", "40 looped", "failure")
		p.wantCount("#map .cross", 1)
		p.wantCount("#map .broken", 2)
		p.wantCount("#map .before", 1)
		p.wantCount("#map .hop.lap", 2)

		p.click("#flow-1")
		p.wantText("#heading", "lfa under node:B: C → A dropped")
		p.reopen()
		p.wantText("#heading", "lfa under node:B: C → A dropped")
		p.wantText("#map text", "dropped")
	})

	t.Run("keys alone reach every flow", func(t *testing.T) {
		p := open(t, browser, measured())
		p.press(kb.Tab, kb.Tab, kb.Enter)
		p.wantText("#heading", "mrc recovers every affected flow")
		p.press(kb.Tab, "link", kb.Tab, kb.Tab, kb.ArrowRight)
		p.wantCount("#grid tbody tr", 2)
		p.wantText("#heading", "mrc under link:A:B: A → C recovered")
		p.press(kb.Tab, kb.Tab, kb.Tab, kb.Tab, "+", kb.Tab, kb.ArrowDown)
		p.wantText("#heading", "mrc under link:A:B: A → B recovered")
		p.wantText(":focus", "A → B 0.50 ms")
	})

	t.Run("violations, restoration and load", func(t *testing.T) {
		p := open(t, browser, troubled())
		p.wantText("h1", "VIOLATED lfa broke its guarantee")
		p.wantText(".callout", "A -> C looped")
		p.click("#cell-1-1")
		p.wantText(".callout", "Inconclusive: the sender fell behind")
		p.click("#cell-1-0")
		p.click("#phase-restoration")
		p.wantText("#heading", "mrc on the return of link:A:B: A → B")
		p.click("#layer-load")
		p.wantText(".loads tr", "D → C 120.0% 120.0%")
		p.wantCount("#map .load", 6)
		p.wantCount("#map .load.looped", 1)
		p.click("#normal-load")
		p.wantText(".loads tr", "A → B 60.0%")
	})

	t.Run("an own lab that was cut short", func(t *testing.T) {
		p := open(t, browser, ownLab())
		p.wantText("h1", "VIOLATED own did not heal", "unfinished: interrupted", "1 restoration lost up to 466 ms")
		p.wantText("#baseline", "Worse than the baseline: own: a longer worst outage", "one branch")
		p.wantText("#warnings", "D: FRR rejected line 3")
		p.wantText("#schemes tr > *", "1 harmed, up to 90.0 ms 1 looped for a while", "frr-ospf 3 not run")
		p.wantText("#grid tr", "node:B ! unhealed not run", "link:A:B ! 90.0 ms ↩ not run", "link:B:C unprobed not run")
		p.wantCount("#map rect.host", 1)
		p.wantCount("#map rect.segment", 1)
		p.wantCount("#map circle.router", 2)
		p.click("#panel details:last-of-type summary")
		p.wantText("#panel pre", "zebra: nexthop 7 not found")

		panel := func() string { return evaluate[string](p, "document.getElementById('panel').textContent") }
		p.click("#cell-0-0")
		p.click("#flow-2")
		wantText(t, panel(), "A → C (IPv4)", "A → C (IPv6)", "192.0.2.3", "the worst of 2", "interval0.50 ms", "On restoration: an outage of 466 ms")
		p.click("#schemes button")
		wantText(t, panel(), "net.ipv4.ip_forward=1")
	})

	t.Run("a cause, and a lane for each router", func(t *testing.T) {
		r := explained(map[string]float64{"link:A:B": 3000})
		f := &r.Runs[0].Failures[0]
		f.Flows[0].Timeline = []reports.Span{{FromMS: 0, ToMS: 3000, Probes: 9, Fate: reports.ProbeLost}}
		f.Activity = []reports.Activity{
			{Router: "A", Kind: reports.RouteActivity, What: "installed 198.18.0.3/32", Count: 40, FromMS: 2900, ToMS: 3000},
			{Router: "B", Kind: reports.PacketActivity, What: "BGP update from a", Count: 1, FromMS: 2950, ToMS: 2950},
		}
		p := open(t, browser, r)
		p.wantText("#findings", "slow-detection under link:A:B", "--fail link:A:B")
		p.wantText("#panel .callout", "A waited under link:A:B.")
		p.wantText("#timeline .lane text", "A B")
		p.wantCount("#timeline .activity", 2)
	})

	for name, r := range shapes() {
		t.Run("every button works: "+name, func(t *testing.T) {
			p := open(t, browser, r)
			text := evaluate[string](p, `(() => {
				let seen = '';
				const all = selector => [...document.querySelectorAll(selector)];
				for (const first of all('#schemes button, #grid button')) {
					for (let i = -1; first.click(), i < all('#view button, #panel button').length; i++) {
						all('#view button, #panel button')[i]?.click();
						seen += document.querySelector('main').textContent;
					}
				}
				return seen;
			})()`)
			wantNoText(t, text, "undefined", "NaN", "null", "[object", "Infinity")
			wantText(t, text, map[string]string{
				"summary": "made with --summary", "no failures": "Nothing was made to fail", "labelled": "</script><b id=\"bold\">",
			}[name])
			if !r.Measured {
				wantNoText(t, text, " ms", "probes")
			}
			p.wantCount("#bold", 0)
			p.wantCount("#map .router", 4)
			p.wantText("#reason", ".")
		})
	}

	t.Run("a large result is cut to its worst, and says so", func(t *testing.T) {
		r := backbone(6000, 12)
		p := open(t, browser, r)
		p.wantText("#omitted", "only the worst 5000 of 6000 failures, and the worst 4 flows of each failure")
		p.wantText("#schemes tr", "99.9% 72,000 of 72,001, 1 looped 1 of 6,000 failures")
		p.wantCount("#grid tbody tr", 200)
		p.click("#grid button")
		p.wantText("#heading", "mrc under node:r7: r6 → r8 looped")
		p.wantText("#panel h3", "THE WORST 4 OF 13 FLOWS")
	})
}

func BenchmarkWriteHTML(b *testing.B) {
	r := backbone(1000, 500)
	for b.Loop() {
		if err := reports.WriteHTML(io.Discard, r); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(len(render(b, reports.WriteHTML, r)))/1e6, "MB/page")
}
