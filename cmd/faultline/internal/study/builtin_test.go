package study_test

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/cmd/faultline/internal/study"
	"github.com/faultline-net/faultline/cmd/faultline/internal/study/chart"
	"github.com/faultline-net/faultline/internal/testenv"
)

func open(t *testing.T, source string) *study.Study {
	t.Helper()
	s, err := study.Open(source)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// shrunk returns a study's text with each range of seeds cut to its first few.
func shrunk(s *study.Study, seeds string) string {
	return regexp.MustCompile(`(seed[=:] ?)1\.\.\d+`).ReplaceAllString(s.Text, "${1}"+seeds)
}

func TestEveryShippedStudyIsWellFormed(t *testing.T) {
	examples, err := filepath.Glob("../../../../examples/studies/*.yaml")
	if err != nil || len(examples) == 0 {
		t.Fatalf("found no examples (error: %v)", err)
	}
	for _, source := range slices.Concat(study.BuiltIn(), examples) {
		t.Run(filepath.Base(source), func(t *testing.T) {
			g := NewWithT(t)
			s := open(t, source)
			g.Expect(s.Source).NotTo(BeEmpty())
			data := ""
			if s.Needs != "" {
				g.Expect(s.Expand(t.TempDir())).To(MatchError(ContainSubstring(s.Needs)))
				data = testenv.Data(t, "rocketfuel")
			}
			small := open(t, save(t, t.TempDir(), "s.yaml", shrunk(s, "1")))
			g.Expect(small.Expand(data)).To(Succeed())
		})
	}
}

func pointOf(t *testing.T, r *study.Report, figure, series, x string) chart.Estimate {
	t.Helper()
	for _, f := range r.Figures {
		i := slices.Index(seriesNames(f), series)
		if f.Name == figure && i >= 0 && f.Series[i].Points[x].N > 0 {
			return f.Series[i].Points[x]
		}
	}
	t.Fatalf("%s has no %s at %s", figure, series, x)
	return chart.Estimate{}
}

// The study itself runs here, on a few of its graphs.
func TestRRLBeatsSmallCyclesAsInThePaper(t *testing.T) {
	text := shrunk(open(t, "rrl-vs-p-cycles"), "1..2")
	text = regexp.MustCompile(`(?m)^  - waxman:64.*\n`).ReplaceAllString(text, "")
	report := run(t, text)
	g := NewWithT(t)
	for _, routers := range []string{"32", "128"} {
		recovered := pointOf(t, report, "recovered", "RRL", routers).Value
		g.Expect(recovered).To(BeNumerically("~", 0.945, 0.035))
		g.Expect(recovered - pointOf(t, report, "recovered", "small cycles, full", routers).Value).To(BeNumerically(">", 0.05))
		g.Expect(pointOf(t, report, "rrl-over-small-cycles", "against full cycles", routers).Value).To(BeNumerically("<", 0.8))
		g.Expect(pointOf(t, report, "rrl-over-small-cycles", "against leaving early", routers).Value).To(BeNumerically("<", 1))
	}
	// The cycles are within a quarter of the paper's table I.
	for _, f := range report.Figures {
		if !slices.Contains([]string{"small-cycles", "large-cycles", "cycle-lengths"}, f.Name) {
			continue
		}
		for _, s := range f.Series {
			for x, point := range s.Points {
				g.Expect(point.Value/s.Paper[x].Low).To(BeNumerically("~", 1, 0.25), "%s, %s at %s", f.Name, s.Name, x)
			}
		}
	}
}

func TestPermutationRoutingOnAS1221(t *testing.T) {
	text := regexp.MustCompile(`(?m)^  AS(3967|1755|3257|6461|1239):.*\n|^ +paper: .*\n|, paper: \{[^}]*\}`).ReplaceAllString(open(t, "permutation-coverage").Text, "")
	text = strings.ReplaceAll(text, "1221/weights.intra", testenv.Data(t, "rocketfuel", "1221", "weights.intra"))
	report := run(t, text)
	g := NewWithT(t)
	for k, thesis := range map[string]float64{"K=2": 0.94, "K=3": 0.98, "K=4": 1} {
		g.Expect(pointOf(t, report, "routing-efficiency", k, "AS1221").Value).To(BeNumerically("~", thesis, 0.05))
	}
	recovers := func(series, scheme string) float64 { return pointOf(t, report, "recovery", series, scheme).Value }
	for better, worse := range map[string]string{"jnhor": "anhor", "jnhor-sp": "anhor-sp", "ainhor": "jnhor-sp"} {
		g.Expect(recovers("a link fails", better)).To(BeNumerically(">", recovers("a link fails", worse)))
	}
	for _, scheme := range []string{"anhor", "jnhor"} {
		g.Expect(recovers("a router fails", scheme+":protect=node")).To(BeNumerically(">", recovers("a router fails", scheme)))
	}
}
