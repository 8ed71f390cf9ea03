package catalog_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/catalog"
	"github.com/faultline-net/faultline/internal/testenv"
)

func TestEverySchemeAndOptionIsDocumented(t *testing.T) {
	g := NewWithT(t)
	pages, _ := filepath.Glob(filepath.Join(testenv.Root(), "docs", "schemes", "*.md"))
	var manual strings.Builder
	for _, page := range pages {
		text, err := os.ReadFile(page)
		g.Expect(err).NotTo(HaveOccurred())
		manual.Write(text)
	}
	for _, s := range catalog.Schemes() {
		g.Expect([]string{s.Summary, s.Guarantee}).NotTo(ContainElement(""), s.Name)
		options := agents.ParseOptions("")
		s.Configure(options)
		for _, o := range append(options.Declared(), agents.Option{Name: s.Name}) {
			if !strings.Contains(manual.String(), "`"+o.Name) {
				t.Errorf("%s: docs/schemes does not mention %s", s.Name, o.Name)
			}
		}
	}
}

func TestParseNamesTheFault(t *testing.T) {
	for spec, want := range map[string]string{
		"mrcc":                  `did you mean "mrc"`,
		"mrc:configs":           "has no value",
		"mrc:spf=1ms":           `no option "spf"`,
		"frr-ospf:hello=1500ms": "a multiple of 1s",
		"frr-isis:bfd=1ms":      "from 10ms",
		"command":               "option run is missing",
	} {
		NewWithT(t).Expect(catalog.Parse(spec)).Error().To(MatchError(ContainSubstring(want)), spec)
	}
}

func TestRegisterRefusesATakenOrMalformedName(t *testing.T) {
	for _, name := range []string{"mrc", "", "my:scheme"} {
		NewWithT(t).Expect(func() {
			catalog.Register(agents.Scheme{Name: name, Configure: func(*agents.Options) agents.Planner { return nil }})
		}).To(Panic(), name)
	}
}
