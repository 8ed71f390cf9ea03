// Bench measures Faultline's speed and scale against its targets, with Mininet
// as the peer in the same run. Its arguments name the parts to run; without any
// it runs all. Run it as root on an otherwise idle machine.
package main

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/faultline-net/faultline/internal/percentile"
)

type bench struct {
	faultline string
	// data is the corpus, and backbone a file in it.
	data, backbone string
	rest           time.Duration
}

func main() {
	data := cmp.Or(os.Getenv("FAULTLINE_DATA"), "../shared/data")
	b := &bench{data: data, backbone: filepath.Join(data, "rocketfuel/1239/weights.intra")}
	flag.StringVar(&b.faultline, "faultline", "faultline", "the command to measure")
	flag.Parse()
	status, ran := 0, 0
	for _, part := range []struct {
		name string
		run  func() error
	}{
		{"start", b.start}, {"outage", b.outage}, {"verify", b.verify}, {"backbone", b.sweepBackbone},
		{"scale", b.scale}, {"stress", b.stress}, {"dataplanes", dataplanes},
		{"jobs", b.jobs}, {"fabric", b.fabric}, {"recording", b.recording},
		{"ring", b.ring}, {"hunt", b.hunt},
	} {
		if flag.NArg() > 0 && !slices.Contains(flag.Args(), part.name) {
			continue
		}
		ran++
		fmt.Printf("\n%s\n", part.name)
		if err := part.run(); err != nil {
			fmt.Println("  not measured:", err)
			status = 1
		}
	}
	if ran < flag.NArg() {
		fmt.Println("the parts are start, outage, verify, backbone, scale, stress, dataplanes, jobs, fabric, recording, ring and hunt")
		status = 2
	}
	os.Exit(status)
}

func row(work, target string, met bool, format string, args ...any) {
	verdict := "MISSED"
	if met {
		verdict = "met"
	}
	fmt.Printf("  %s\n      %s\n      target %s: %s\n", work, fmt.Sprintf(format, args...), target, verdict)
}

const hundred = "run waxman:100,links=200,seed=1 --scheme spf --summary --fail"

func (b *bench) start() error {
	runs, err := b.runs(7, hundred, "none")
	if err != nil {
		return err
	}
	time.Sleep(b.rest)
	peer, err := mininet(runs[0].topology)
	if err != nil {
		return err
	}
	setup, whole := median(runs, setupSeconds), median(runs, seconds)
	row("100 routers and 200 links, until they forward", "20 times", peer.Up/setup >= 20,
		"%.3f s, and Mininet %.1f s: %.0f times as fast", setup, peer.Up, peer.Up/setup)
	row("the same, until the command has exited", "15 times", (peer.Up+peer.Down)/whole >= 15,
		"%.3f s, and Mininet %.1f s: %.0f times as fast", whole, peer.Up+peer.Down, (peer.Up+peer.Down)/whole)
	return nil
}

const sweep = "run cost239 --scheme mrc"

func outages(runs []timedRun) (ms, resolutions []float64) {
	for _, r := range runs {
		for _, failure := range r.Failures {
			for _, f := range failure.Flows {
				if f.OutageMS != nil && !f.Bystander {
					ms, resolutions = append(ms, *f.OutageMS), append(resolutions, f.ResolutionMS)
				}
			}
		}
	}
	return ms, resolutions
}

func (b *bench) outage() error {
	runs, err := b.runs(5, sweep)
	if err != nil {
		return err
	}
	took := median(runs, seconds)
	row("COST239 with mrc, 37 failures", "3 s", took <= 3, "%.2f s", took)
	if runs, err = b.runs(5, sweep, "--probe-interval", "100us"); err != nil {
		return err
	}
	ms, resolutions := outages(runs)
	// The bound counts each flow at its outage plus its resolution.
	bounds := slices.Clone(ms)
	for i, r := range resolutions {
		bounds[i] += r
	}
	row("outage after carrier loss, with a probe every 0.1 ms", "median 0.5 ms, 99th percentile 5 ms", len(ms) > 0 && percentile.Of(bounds, 50) <= 0.5 && percentile.Of(bounds, 99) <= 5,
		"%d flows: median %.2f ms, 99th percentile %.2f ms, median resolution %.2f ms; with the resolution added, %.2f ms and %.2f ms",
		len(ms), percentile.Of(ms, 50), percentile.Of(ms, 99), percentile.Of(resolutions, 50), percentile.Of(bounds, 50), percentile.Of(bounds, 99))

	if runs, err = b.runs(3, sweep, "--mode", "silent"); err != nil {
		return err
	}
	ms, _ = outages(runs)
	detection := runs[0].BFD.IntervalMS * float64(runs[0].BFD.Multiplier)
	row("outage after a silent failure", "the detection time plus 2 ms", len(ms) > 0 && percentile.Of(ms, 50) <= detection+2,
		"median %.1f ms, 99th percentile %.1f ms, with a detection time of %g ms", percentile.Of(ms, 50), percentile.Of(ms, 99), detection)
	return nil
}

func (b *bench) verify() error {
	for _, scheme := range []string{"mrc", "ss-node"} {
		runs, err := b.runs(3, "verify --core --summary --scheme", scheme, b.backbone)
		if err != nil {
			return err
		}
		r := runs[1]
		row("verify of AS1239's core with "+scheme, "3 s, under 1 GB", r.status == 0 && seconds(r) <= 3 && r.memoryMB() < 1000,
			"%.2f s, %.0f MB, %d failures, %d affected flows", seconds(r), r.memoryMB(), r.Summary.Failures, r.Summary.Affected)
	}
	return nil
}

func (b *bench) sweepBackbone() error {
	r, err := b.run("run --core --summary --scheme mrc", b.backbone)
	if err != nil {
		return err
	}
	s := r.Summary
	row("run of AS1239's core with mrc", "90 s, under 4 GB, no mismatch", r.status == 0 && seconds(r) <= 90 && r.memoryMB() < 4000,
		"%.0f s, %.0f MB, %d failures, %d of %d affected flows recovered, %d timed, %d mismatched, %d attempts repeated, %d inconclusive",
		seconds(r), r.memoryMB(), s.Failures, s.Recovered, s.Affected, s.Timed, s.Mismatched, s.Repeated, s.Inconclusive)
	return nil
}

func (b *bench) hunt() error {
	start := time.Now()
	out, err := exec.Command(b.faultline, "hunt", "--core", "--scheme", "mrc", "--no-confirm", "--out", "", b.backbone).CombinedOutput()
	if err != nil {
		return fmt.Errorf("%w: %s", err, out)
	}
	took := time.Since(start).Seconds()
	row("the search of every pair of failures on AS1239's core with mrc", "10 s", took <= 10, "%.1f s", took)
	return nil
}

func (b *bench) scale() error {
	small, err := b.run(hundred, "node:r0")
	if err != nil {
		return err
	}
	large, err := b.run("run waxman:1000,links=2000,seed=1 --scheme spf --summary --fail node:r0")
	if err != nil {
		return err
	}
	row("1,000 routers and 2,000 links, up and one failure measured", "15 s, under 6 GB", large.status == 0 && seconds(large) <= 15 && large.memoryMB() < 6000,
		"%.1f s, of which %.1f s until they forward; %.0f MB", seconds(large), setupSeconds(large), large.memoryMB())
	entries := float64(large.Plan.Entries) / float64(small.Plan.Entries)
	took, memory := seconds(large)/seconds(small), large.memoryMB()/small.memoryMB()
	row("from 100 routers to 1,000", "no faster growth than the tables'", took <= entries && memory <= entries,
		"%.0f times the entries, %.0f times the time, %.0f times the memory", entries, took, memory)
	return nil
}

// stress counts as wrong any verdict but "held" or "inconclusive": these networks
// recover from everything, and the limits on the outage are far above the truth.
func (b *bench) stress() error {
	for range runtime.NumCPU() {
		hog := exec.Command("timeout", "30m", "sh", "-c", "while :; do :; done")
		if err := hog.Start(); err != nil {
			return err
		}
		defer func() { _, _ = hog.Process.Signal(os.Interrupt), hog.Wait() }()
	}
	for _, work := range []struct {
		name   string
		sweeps int
		line   string
	}{
		{"COST239 with mrc, carrier", 20, sweep + " --max-outage 50ms"},
		{"COST239 with mrc, silent", 20, sweep + " --max-outage 50ms --mode silent"},
		{"a ring of 4 with FRR's OSPF and BFD, silent", 5, "run ring:4 --scheme frr-ospf:bfd=50ms --fail links --mode silent --max-outage 1s"},
	} {
		runs, err := b.runs(work.sweeps, work.line)
		if err != nil {
			return err
		}
		var wrong, trials, inconclusive, repeated int
		for _, r := range runs {
			wrong += min(1, r.Summary.Violated+r.Summary.Dropped+r.Summary.Looped)
			trials += r.Summary.Failures
			inconclusive += r.Summary.Inconclusive
			repeated += r.Summary.Repeated
		}
		ms, _ := outages(runs)
		row(fmt.Sprintf("%d sweeps of %s, with every core kept busy", work.sweeps, work.name), "no wrong verdict", wrong == 0,
			"%d wrong, %d of %d trials inconclusive, %d attempts repeated; outage median %.2f ms, longest %.1f ms",
			wrong, inconclusive, trials, repeated, percentile.Of(ms, 50), percentile.Of(ms, 100))
	}
	return nil
}

func dataplanes() error {
	cmd := exec.Command("go", "test", "-run", "^$", "-bench", ".", "./harness/internal/router/dataplane/...")
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	return cmd.Run()
}
