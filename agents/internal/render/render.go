// Package render fills in the user's templates for outside routing software.
package render

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"text/template"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/schemefile"
	"github.com/faultline-net/faultline/topologies"
)

// Template is a Go text/template over an agents.Site. It sees routers' names,
// which are plain words, and never their labels.
type Template struct {
	t    *template.Template
	text string
}

// Parse reads a template. Its function "metric" turns a weight into a whole number.
func Parse(name, text string, g *topologies.Graph) (*Template, error) {
	scale := Scale(g)
	metric := func(weight float64) int64 { return int64(math.Round(weight * scale)) }
	t, err := template.New(name).Funcs(template.FuncMap{"metric": metric}).Parse(text)
	return &Template{t, text}, err
}

// ParseFile is Parse for a file. With no path, the template is empty.
func ParseFile(ctx context.Context, path string, g *topologies.Graph) (*Template, error) {
	if path == "" {
		return Parse("nothing", "", g)
	}
	text, err := schemefile.Read(ctx, path)
	if err != nil {
		return nil, fmt.Errorf("reading the configuration: %w", err)
	}
	return Parse(path, strings.ReplaceAll(strings.TrimPrefix(text, "\ufeff"), "\r\n", "\n"), g)
}

// For fills in the template for one router.
func (t *Template) For(site agents.Site) (string, error) {
	var text strings.Builder
	err := t.t.Execute(&text, site)
	return text.String(), err
}

// Locate says where a line of the result stands in the template, as "FILE:LINE". It
// gives only the file if the line was filled in, or stands there more than once.
func (t *Template) Locate(line string) string {
	var found []int
	for i, candidate := range strings.Split(t.text, "\n") {
		if strings.TrimSpace(candidate) == strings.TrimSpace(line) {
			found = append(found, i+1)
		}
	}
	if len(found) != 1 {
		return t.t.Name()
	}
	return fmt.Sprintf("%s:%d", t.t.Name(), found[0])
}

// Scale returns the least factor that makes every weight whole.
func Scale(g *topologies.Graph) float64 {
	common := topologies.UnitCost
	for _, cost := range g.Costs() {
		for cost != 0 {
			common, cost = cost, common%cost
		}
	}
	return float64(topologies.UnitCost / common)
}

// CheckMetrics returns an error if a scaled weight is above a protocol's highest metric.
func CheckMetrics(g *topologies.Graph, protocol string, highest float64) error {
	if g.NumLinks() == 0 {
		return nil
	}
	if top := float64(slices.Max(g.Costs())) / float64(topologies.UnitCost) * Scale(g); top > highest {
		return fmt.Errorf("as whole numbers the weights reach %.0f, and %s allows %.0f", top, protocol, highest)
	}
	return nil
}
