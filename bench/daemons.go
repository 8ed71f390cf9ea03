package main

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/faultline-net/faultline/internal/percentile"
)

func medianOutage(r timedRun) float64 {
	if r.Summary.OutageMS == nil {
		return math.NaN()
	}
	return r.Summary.OutageMS.P50
}

// sideBySide runs a sweep with one job, and then with six.
func (b *bench) sideBySide(line string, more ...string) (one, many timedRun, err error) {
	if one, err = b.run(line+" --jobs 1", more...); err != nil {
		return one, many, err
	}
	many, err = b.run(line+" --jobs 6", more...)
	return one, many, err
}

func (b *bench) jobs() error {
	one, many, err := b.sideBySide("run nsfnet --scheme frr-ospf --summary")
	if err != nil {
		return err
	}
	gain := seconds(one) / seconds(many)
	row("NSFNET with frr-ospf, 35 failures", "4 times as fast as one job, and 75 s", many.status == 0 && gain >= 4 && seconds(many) <= 75,
		"%.0f s, and %.0f s with one job: %.1f times as fast", seconds(many), seconds(one), gain)
	row("its median outage", "within a quarter of one job's, or 5 ms", math.Abs(medianOutage(many)-medianOutage(one)) <= max(5, medianOutage(one)/4),
		"%.1f ms, and %.1f ms with one job", medianOutage(many), medianOutage(one))

	one, many, err = b.sideBySide("run --mode silent --summary", filepath.Join(b.data, "labs/bgp-dc"))
	if err != nil {
		return err
	}
	gain = seconds(one) / seconds(many)
	row("bgp-dc, every link and node, silent", "5 times as fast as one job", many.Summary.Inconclusive == 0 && gain >= 5,
		"%.0f s, and %.0f s with one job: %.1f times as fast", seconds(many), seconds(one), gain)
	return nil
}

func (b *bench) fabric() error {
	r, err := b.run("run fattree:8 --scheme frr-bgp --fail none")
	if err != nil {
		return err
	}
	row("fattree:8 with frr-bgp, until it forwards", "30 s, under 4 GB", setupSeconds(r) <= 30 && r.memoryMB() < 4000,
		"%.1f s, %.0f MB", setupSeconds(r), r.memoryMB())
	return nil
}

// recording compares outages that are all computing, which any disturbance would lengthen.
// They vary much from run to run, so the two kinds of run take turns.
func (b *bench) recording() error {
	const table = "run scenarios/outages/large-table.yaml"
	var with, without []float64
	for range 9 {
		recorded, err := b.run(table)
		if err != nil {
			return err
		}
		plain, err := b.run(table, "--no-recording")
		if err != nil {
			return err
		}
		with = append(with, recorded.Failures[0].LongestOutageMS)
		without = append(without, plain.Failures[0].LongestOutageMS)
	}
	met := percentile.Of(with, 50) <= percentile.Of(without, 75)
	row("the last of 10,000 routes to move", "a median within the upper quartile of --no-recording", met,
		"%s, and %s without recording", spread(with), spread(without))
	return nil
}

func spread(ms []float64) string {
	return fmt.Sprintf("%.0f ms (%.0f to %.0f)", percentile.Of(ms, 50), slices.Min(ms), slices.Max(ms))
}
