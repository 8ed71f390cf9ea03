package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/faultline-net/faultline/internal/percentile"
)

// writeRing writes the thesis's ring of 64 stations, with one flow from each.
func writeRing(dir string) (string, error) {
	const stations = 64
	var text strings.Builder
	text.WriteString("format: 1\ntopology: ring:64\nlinks: {delay: 200us}\nfail: [link:r30:r31]\nflows:\n")
	for src := range stations {
		// This is never src itself, and spreads the distances evenly.
		dst := (37*src + 9) % stations
		fmt.Fprintf(&text, "  - [r%d, r%d]\n", src, dst)
	}
	path := filepath.Join(dir, "ring.yaml")
	return path, os.WriteFile(path, []byte(text.String()), 0o600)
}

func (b *bench) ring() error {
	dir, err := os.MkdirTemp("", "faultline-bench")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	scenario, err := writeRing(dir)
	if err != nil {
		return err
	}
	lost := map[string]float64{}
	for _, order := range []string{"strict", "automatic", "receiver", "selective"} {
		runs, err := b.runs(3, "run --scheme rpr:holdoff=3ms,order="+order, scenario)
		if err != nil {
			return err
		}
		lost[order] = median(runs, lostProbes)
		outage := median(runs, medianOutage)
		estimate := median(runs, medianEstimate)
		row("a ring of 64 with order="+order, "a median within 10 ms of its timers", outage <= estimate+10,
			"%.0f probes lost; median outage %.1f ms, and %.1f ms by equation 3.1", lost[order], outage, estimate)
	}
	share := lost["automatic"] / lost["strict"]
	row("what automatic loses", "half of what strict does", share <= 0.5, "%.0f%% of what strict does", 100*share)
	return nil
}

func lostProbes(r timedRun) float64 {
	lost := 0
	for _, f := range r.Failures[0].Flows {
		lost += f.Lost
	}
	return float64(lost)
}

func medianEstimate(r timedRun) float64 {
	var estimates []float64
	for _, f := range r.Failures[0].Flows {
		if f.EstimateMS != nil && !f.Bystander {
			estimates = append(estimates, *f.EstimateMS)
		}
	}
	return percentile.Of(estimates, 50)
}
