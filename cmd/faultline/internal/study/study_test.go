package study_test

import (
	"context"
	"encoding/csv"
	"errors"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/cmd/faultline/internal/study"
	"github.com/faultline-net/faultline/cmd/faultline/internal/study/chart"
	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/reports"
)

func save(t *testing.T, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

func tryRun(ctx context.Context, path string, o study.Options) (*study.Report, error) {
	s, err := study.Open(path)
	if err != nil {
		return nil, err
	}
	if err := s.Expand(""); err != nil {
		return nil, err
	}
	report, err := s.Run(ctx, o)
	if err != nil {
		return nil, err
	}
	return report, errors.Join(append(report.Undrawn, report.Write(o.Out))...)
}

// runIn saves a study in dir, runs it, and writes its report there.
func runIn(t *testing.T, dir, text string) *study.Report {
	t.Helper()
	report, err := tryRun(t.Context(), save(t, dir, "s.yaml", text), study.Options{Out: dir, Resume: true})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func run(t *testing.T, text string) *study.Report { return runIn(t, t.TempDir(), text) }

func read(t *testing.T, dir, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(dir, name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func seriesNames(f *study.Figure) []string {
	var names []string
	for _, s := range f.Series {
		names = append(names, s.Name)
	}
	return names
}

const curve = `
topologies: waxman:12,seed=1..4
schemes: [mrc:configs=4..5, reconverge]
fail: nodes
plots:
  - {name: curve, x: configs, measure: extra_hops}
`

func TestAPointIsTheMeanOfWhatVerifyGives(t *testing.T) {
	g := NewWithT(t)
	var samples []float64
	for _, seed := range []string{"1", "2", "3", "4"} {
		result, err := harness.Verify(t.Context(), harness.Spec{Topology: "waxman:12,seed=" + seed, Schemes: []string{"mrc:configs=5"}, Fail: []string{"nodes"}})
		g.Expect(err).To(Succeed())
		samples = append(samples, result.Runs[0].Summary.ExtraHopsMean)
	}
	dir := t.TempDir()
	figure := runIn(t, dir, curve).Figures[0]
	g.Expect(figure.X).To(Equal([]string{"4", "5"}))
	g.Expect(seriesNames(figure)).To(Equal([]string{"mrc", "reconverge"}))
	g.Expect(figure.Series[0].Points["5"]).To(Equal(chart.Mean(samples)))
	// A scheme without the option is a level line.
	g.Expect(figure.Series[1].Points).To(HaveLen(2))

	rows, err := csv.NewReader(strings.NewReader(read(t, dir, "study.csv"))).ReadAll()
	g.Expect(err).To(Succeed())
	cell := func(row []string, column string) string { return row[slices.Index(rows[0], column)] }
	rows = slices.DeleteFunc(rows, func(row []string) bool {
		return row[0] != "run" && (cell(row, "measure") != "extra_hops" || cell(row, "scheme.configs") != "5")
	})
	g.Expect(rows).To(HaveLen(1 + len(samples)))
	g.Expect(cell(rows[3], "topology.seed")).To(Equal("3"))
	g.Expect(cell(rows[3], "routers")).To(Equal("12"))
	g.Expect(read(t, dir, "curve.svg")).To(ContainSubstring("reconverge"))
}

func TestUnlikeRunsAreAveragedOnlyWhenAsked(t *testing.T) {
	g := NewWithT(t)
	figures := run(t, `
topologies: ["waxman:8|10,seed=1..2", ring:8|10]
schemes: [mrc, mrc:configs=10]
fail: [links, nodes]
plots:
  - {x: routers, measure: stretch, where: {scheme: mrc}}
  - {x: routers, measure: stretch, where: {scheme: mrc}, pool: [topology, fail]}
  - {x: configs, measure: stretch, where: {topology: "ring:8", fail: links}}
`).Figures
	g.Expect(seriesNames(figures[0])).To(Equal([]string{"waxman, links", "waxman, nodes", "ring, links", "ring, nodes"}))
	g.Expect(figures[0].Series[0].Points["8"].N).To(Equal(2))
	g.Expect(figures[1].Series).To(HaveLen(1))
	g.Expect(figures[1].Series[0].Points["8"].N).To(Equal(6))
	g.Expect(seriesNames(figures[2])).To(Equal([]string{"scheme.configs=default", "mrc"}))
}

func TestRelativeValuesArePairedByMatrix(t *testing.T) {
	// Load is proportional to the demands, so each pair has the same ratio whatever its matrix.
	figure := run(t, `
topologies: nsfnet
schemes: reconverge
demands: gravity
max_load: 0.2..0.6..0.2
seed: 1..3
plots: [{x: max_load, measure: worst_load, relative_to: {max_load: 0.2}}]
`).Figures[0]
	point := figure.Series[0].Points["0.6"]
	if math.Abs(point.Value-3) > 0.002 || point.High-point.Low > 0.01 || point.N != 3 {
		t.Errorf("got %+v, want 3 with no spread", point)
	}
}

func TestADistributionCountsMissingLengthsAsZero(t *testing.T) {
	figure := run(t, `
topologies: ring:3|5
schemes: spf
plots: [{measure: normal_lengths, pool: topology}]
`).Figures[0]
	points := figure.Series[0].Points
	if points["1"].Value != 0.75 || points["2"].Value != 0.25 || points["2"].Low != 0 || points["1"].High != 1 {
		t.Errorf("got %+v, want shares of 0.75 and 0.25 with intervals that stop at 0 and 1", points)
	}
}

func TestTheSameNumbersOnAnyNumberOfCores(t *testing.T) {
	const text = `
topologies: waxman:10,seed=1..3
schemes: [rrl:layers=nodes, lfa]
fail: [path-pairs, links]
sample: 15
ecmp: false
demands: gravity
test_demands: vary:0.2
measures: [lengths, link_worst_load]
`
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	var outputs []string
	for _, cores := range []int{1, 4} {
		runtime.GOMAXPROCS(cores)
		dir := t.TempDir()
		runIn(t, dir, text)
		outputs = append(outputs, read(t, dir, "study.csv")+read(t, dir, "study.html"))
	}
	g := NewWithT(t)
	g.Expect(outputs[0]).To(Equal(outputs[1]))
	g.Expect(outputs[0]).To(ContainSubstring("link_worst_load"))
}

func TestResume(t *testing.T) {
	g := NewWithT(t)
	whole, dir := t.TempDir(), t.TempDir()
	runIn(t, whole, curve)

	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	stopAtFive := func(p harness.Progress) {
		if p.Done == 5 {
			interrupt()
		}
	}
	_, err := tryRun(ctx, save(t, dir, "s.yaml", curve), study.Options{Out: dir, Progress: stopAtFive})
	g.Expect(err).To(MatchError(context.Canceled))
	save(t, dir, "study.journal", read(t, dir, "study.journal")+`{"key":"cut sho`)

	g.Expect(runIn(t, dir, curve).Resumed).To(BeNumerically(">=", 5))
	g.Expect(read(t, dir, "study.csv")).To(Equal(read(t, whole, "study.csv")))
	g.Expect(runIn(t, dir, strings.Replace(curve, "1..4", "1..5", 1)).Resumed).To(Equal(12))
	g.Expect(runIn(t, dir, curve+"mode: silent").Resumed).To(BeZero())
	again, err := tryRun(t.Context(), save(t, dir, "s.yaml", curve), study.Options{Out: dir})
	g.Expect(err).To(Succeed())
	g.Expect(again.Resumed).To(BeZero())
}

func TestAChangedFileIsRunAgain(t *testing.T) {
	g := NewWithT(t)
	dir := t.TempDir()
	save(t, dir, "a.txt", "a b\nb c\nc a\n")
	save(t, dir, "b.txt", "a b\nb c\nc d\nd a\n")
	save(t, dir, "d.csv", "src,dst,rate\na,b,100Mbit\n")
	const text = "topologies: '*.txt'\nschemes: spf\ndemands: d.csv\nplots: [{x: topology, measure: normal_load}]"
	g.Expect(runIn(t, dir, text).Figures[0].X).To(Equal([]string{"a.txt", "b.txt"}))
	save(t, dir, "b.txt", "a b\nb c\nc d\nd a\na c\n")
	g.Expect(runIn(t, dir, text).Resumed).To(Equal(1))
	save(t, dir, "d.csv", "src,dst,rate\na,b,300Mbit\n")
	g.Expect(runIn(t, dir, text).Figures[0].Series[0].Points["a.txt"].Value).To(Equal(0.3))
}

func TestTuningOnceGivesWhatVerifyGives(t *testing.T) {
	g := NewWithT(t)
	result, err := harness.Verify(t.Context(), harness.Spec{
		Topology: "waxman:7,seed=2", Schemes: []string{"mrc"}, Demands: "gravity", TunedLoad: 0.6, TestDemands: "gravity", Seed: 3,
	})
	g.Expect(err).To(Succeed())
	figure := run(t, `
topologies: waxman:7,seed=2
schemes: mrc
demands: gravity
tuned_load: 0.6
test_demands: gravity
seed: 3
plots: [{measure: worst_load}]
`).Figures[0]
	g.Expect(figure.Series[0].Points["mrc"].Value).To(Equal(result.Runs[0].Load.WorstMax))
}

func TestTroubleIsReported(t *testing.T) {
	g := NewWithT(t)
	dir := t.TempDir()
	report := runIn(t, dir, `
title: <script>alert(1)</script>
topologies: ring:4..5
schemes: [mrc:configs=4, spf]
expect: [{recover: true}]
plots: [{measure: fits, pool: topology}, {measure: recovered, pool: topology}]
`)
	g.Expect(report.Verdict()).To(Equal(reports.Violated))
	g.Expect(report.Refused).To(ConsistOf(ContainSubstring("too few")))
	g.Expect(report.Violated).To(ConsistOf(HavePrefix("spf on ring:4"), HavePrefix("spf on ring:5")))
	g.Expect(report.Figures[0].Series[0].Points["mrc:configs=4"].Value).To(Equal(0.5))
	g.Expect(report.Figures[1].Series[0].Points["mrc:configs=4"].N).To(Equal(1))
	page := read(t, dir, "study.html")
	g.Expect(page).To(ContainSubstring("1 of the runs were refused"))
	g.Expect(page).NotTo(Or(ContainSubstring("<script"), ContainSubstring(`src="http`), ContainSubstring("ZgotmplZ")))
}

func TestBadStudies(t *testing.T) {
	const good = "topologies: ring:4\nschemes: spf\n"
	for text, want := range map[string]string{
		"":                    "s.yaml",
		"- a":                 "a study is a mapping",
		"format: 2\nnew: key": "upgrade Faultline",
		"schemes: spf":        "no topologies given",
		"topologies: waxman:32,seed=1..1000000\nschemes: mrc:configs=2..8":   "this makes 7000000 predicted runs",
		"topologies: ring:3..3000\nschemes: spf\nmeasured: true":             "this makes 2998 measured runs",
		"topologies: [waxman:32,seed=1..3]\nschemes: spf":                    "in quotes",
		"topologies: ring:2..4\nschemes: spf":                                `s.yaml:1: topology "ring:2"`,
		"topologies: maps/1.txt\nschemes: spf\nneeds: Ask for it.":           "--data names. Ask for it.",
		"topologies: ring:4\nschemes: mcr":                                   `s.yaml:2: no scheme "mcr"`,
		"topologies: ring:4\nschemes: mrc:configs=2":                         "every run was refused",
		good + "plot: [{measure: fits}]":                                     `did you mean "plots"`,
		good + "max_lod: 1":                                                  `s.yaml:3: unknown key "max_lod"`,
		good + "mode: [silent, silnt]":                                       `s.yaml:3: no failure mode "silnt"`,
		good + "fail: link:r0:r2":                                            "no link joins",
		good + "seed: 5..1":                                                  "runs backwards",
		good + "ecmp: false\ndemands: gravity\ntuned_load: 0.5":              "choose one",
		good + "plots: [{measure: recoverd}]":                                `did you mean "recovered"`,
		good + "plots: [{measure: outage_max}]":                              "measured: true",
		good + "plots: [{measure: worst_load}]":                              "it needs demands",
		good + "plots: [{measure: fits, x: configs}]":                        `no "configs"`,
		good + "plots: [{measure: fits, x: hops}]":                           `no "hops"`,
		good + "plots: [{measure: lengths, x: scheme}]":                      "leave x out",
		good + "plots: [{measure: fits, where: {scheme: mrc}}]":              "no run matches",
		good + "plots: [{measure: fits, relative_to: {scheme: mrc}}]":        "no run is like",
		good + "plots: [{measure: fits, paper: {mrc: 1}}]":                   `a value at "mrc"`,
		good + "plots: [{measure: fits, name: ../x}]":                        "a plot's name",
		good + "plots: [{measure: fits, name: a}, {measure: fits, name: A}]": "two plots",
		good + "plots: [{series: [{measure: fits}, {measure: hops}]}]":       "cannot share",
	} {
		dir := t.TempDir()
		_, err := tryRun(t.Context(), save(t, dir, "s.yaml", text), study.Options{Out: dir})
		if !errors.Is(err, harness.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want bad input that says %q", text, err, want)
		}
	}
}
