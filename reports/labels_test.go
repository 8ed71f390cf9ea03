package reports_test

import (
	"testing"

	"github.com/faultline-net/faultline/reports"
)

// cabled has labels in other scripts and port names, and one failure that drops a flow.
func cabled() *reports.Result {
	f := failure("link:A:B", lost(reports.Dropped, "A B C", "A"))
	r := square(run("spf", f))
	r.Topology.Routers[0].Label = "Москва"
	r.Topology.Routers[1].Label = "#B"
	r.Topology.Routers[2].Label = "東京"
	r.Topology.Routers[3].Label = "東京"
	r.Topology.Links[0].APort = "Gi0/1"
	r.Topology.Links[0].BPort = "swp2"
	return r
}

func TestLabelsAndPortsAreShown(t *testing.T) {
	const caption = "(Москва Gi0/1 – B swp2): 1 dropped"
	text := render(t, reports.WriteText, cabled())
	wantText(t, text, "link:A:B "+caption, "Москва -> 東京 (C): dropped", "Москва > B > 東京 (C)", "A is Москва")
	wantNoText(t, text, "#B")
	wantText(t, render(t, reports.WriteMarkdown, cabled()), caption, "A is Москва")
	wantNoText(t, render(t, reports.WriteText, measured()), "Labels", " – ")
}

func TestPageShowsLabelsAndPorts(t *testing.T) {
	p := open(t, startBrowser(t), cabled())
	p.wantText("#grid th", "link:A:B", "Москва Gi0/1 – B swp2")
	p.wantText("#map text", "Москва", "東京 (C)")
	p.click("#cell-0-0")
	p.wantText("#heading", "Москва → 東京 (C)")
	p.wantText("#panel", "Москва Gi0/1 – B swp2", "Москва › B › 東京 (C)")
}
