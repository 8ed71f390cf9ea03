package render_test

import (
	"os"
	"path/filepath"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/render"
	"github.com/faultline-net/faultline/topologies"
)

func withWeights(g Gomega, weights ...float64) *topologies.Graph {
	var links []topologies.Link
	for _, w := range weights {
		links = append(links, topologies.Link{A: 0, B: 1, Weight: w})
	}
	graph, err := topologies.New("pair", make([]topologies.Router, 2), links)
	g.Expect(err).NotTo(HaveOccurred())
	return graph
}

func TestWeightsAreScaledToTheLeastWholeNumbers(t *testing.T) {
	g := NewWithT(t)
	g.Expect(render.Scale(withWeights(g))).To(Equal(1.0))
	g.Expect(render.Scale(withWeights(g, 10, 20))).To(Equal(1.0))
	g.Expect(render.Scale(withWeights(g, 1.5, 0.25))).To(Equal(4.0))

	g.Expect(render.CheckMetrics(withWeights(g), "RIP", 15)).To(Succeed())
	g.Expect(render.CheckMetrics(withWeights(g, 0.5, 7.5), "RIP", 15)).To(Succeed())
	g.Expect(render.CheckMetrics(withWeights(g, 0.5, 8), "RIP", 15)).To(MatchError("as whole numbers the weights reach 16, and RIP allows 15"))
}

func TestAFileFromWindowsIsReadAsPlainText(t *testing.T) {
	g := NewWithT(t)
	path := filepath.Join(t.TempDir(), "router.conf")
	g.Expect(os.WriteFile(path, []byte("\ufeffname {{.Name}}\r\ncost {{metric 1.5}}\r\n"), 0o600)).To(Succeed())
	template, err := render.ParseFile(t.Context(), path, withWeights(g, 1.5))
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(template.For(agents.Site{Name: "Oslo"})).To(Equal("name Oslo\ncost 3\n"))

	g.Expect(render.ParseFile(t.Context(), path+".old", withWeights(g))).Error().To(MatchError(os.ErrNotExist))
}
