package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/faultline-net/faultline/agents/catalog"
	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/topologies"
)

// specFlags are the flags that fill in a Spec. Each changes it only if given, so
// that the flags override a scenario and leave the rest of it alone.
type specFlags struct {
	cmd   *cobra.Command
	edits map[string]func(*harness.Spec) error
}

func newSpecFlags(cmd *cobra.Command) *specFlags {
	cmd.Flags().SortFlags = false
	return &specFlags{cmd, map[string]func(*harness.Spec) error{}}
}

// bind ties a flag's value to a field.
func bind[T any](f *specFlags, define func(string, T, string) *T, name, usage string, field func(*harness.Spec) *T) {
	var zero T
	value := define(name, zero, usage)
	f.edits[name] = func(s *harness.Spec) error {
		*field(s) = *value
		return nil
	}
}

// parsed adds a flag whose text set reads.
func (f *specFlags) parsed(name, usage string, set func(s *harness.Spec, text string) error) {
	text := f.cmd.Flags().String(name, "", usage)
	f.edits[name] = func(s *harness.Spec) error { return set(s, *text) }
}

// choice adds a flag with a few values, the first of which is the default.
func (f *specFlags) choice(name, usage, choices string, field func(*harness.Spec) *string) {
	values := strings.Fields(choices)
	bind(f, f.cmd.Flags().String, name, fmt.Sprintf("%s: %s (default), %s", usage, values[0], strings.Join(values[1:], ", ")), field)
	complete(f.cmd, name, values)
}

func complete(cmd *cobra.Command, flag string, values []string) {
	// This fails only for a flag that does not exist.
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)))
}

// network adds the flags that say what to build.
func (f *specFlags) network() *specFlags {
	flags := f.cmd.Flags()
	bind(f, flags.StringArray, "scheme", "recovery scheme, as `NAME[:key=value,...]`; repeat it to compare schemes", func(s *harness.Spec) *[]string { return &s.Schemes })
	var names []string
	for _, s := range catalog.Schemes() {
		names = append(names, s.Name)
	}
	complete(f.cmd, "scheme", names)
	bind(f, flags.Bool, "core", "keep only the largest biconnected component", func(s *harness.Spec) *bool { return &s.Core })
	f.parsed("link-delay", "one-way delay of every link, as a `TIME` such as 1ms", func(s *harness.Spec, text string) error {
		return parseInto(&s.Links.Delay, text, time.ParseDuration)
	})
	f.parsed("link-jitter", "vary each frame's delay by up to this `TIME` either way", func(s *harness.Spec, text string) error {
		return parseInto(&s.Links.Jitter, text, time.ParseDuration)
	})
	f.parsed("link-loss", "`SHARE` of packets that every link loses, as 0.01 or 1%", func(s *harness.Spec, text string) error {
		return parseInto(&s.Links.Loss, text, parseShare)
	})
	f.parsed("link-rate", "`RATE` limit of every link, such as 10Mbit", func(s *harness.Spec, text string) error {
		return parseInto(&s.Links.Rate, text, topologies.ParseRate)
	})
	bind(f, flags.String, "demands", "traffic to carry: a `FILE`, gravity or uniform", func(s *harness.Spec) *string { return &s.Demands })
	bind(f, flags.Float64, "max-load", "scale the demands so that shortest paths load the busiest link to this `SHARE`", func(s *harness.Spec) *float64 { return &s.MaxLoad })
	bind(f, flags.Bool, "optimize-weights", "tune the link weights to the demands first", func(s *harness.Spec) *bool { return &s.OptimizeWeights })
	bind(f, flags.Uint64, "seed", "seed of gravity demands, the weight search, jitter and sampling", func(s *harness.Spec) *uint64 { return &s.Seed })
	return f
}

// lab adds the flags that say how to build it.
func (f *specFlags) lab() *specFlags {
	flags := f.cmd.Flags()
	f.choice("runtime", "what a router is", "netns docker containerd", func(s *harness.Spec) *string { return &s.Runtime })
	bind(f, flags.String, "image", "your own container `IMAGE` for the routers", func(s *harness.Spec) *string { return &s.Image })
	f.choice("dataplane", "what forwards", "auto linux ebpf", func(s *harness.Spec) *string { return &s.Dataplane })
	f.parsed("bfd", "BFD `TIMERS` (default 3x10ms, and slower above 64 links)", parseBFD)
	bind(f, flags.Duration, "bfd-retry", "interval of a failed BFD session (default: that of --bfd in a sweep, else 1s)", func(s *harness.Spec) *time.Duration { return &s.BFD.Retry })
	return f
}

// probes adds the flags that say how to measure.
func (f *specFlags) probes() *specFlags {
	flags := f.cmd.Flags()
	f.choice("mode", "how things fail", "carrier silent one-way kill freeze", func(s *harness.Spec) *string { return &s.Mode })
	f.choice("timed", "which flows are timed", "auto affected all none", func(s *harness.Spec) *string { return &s.Timed })
	bind(f, flags.Duration, "probe-interval", "time between a timed flow's probes (default: by the lab's size)", func(s *harness.Spec) *time.Duration { return &s.ProbeInterval })
	bind(f, flags.Int, "attempts", "how often a disturbed measurement is made before it is inconclusive (default 8)", func(s *harness.Spec) *int { return &s.Attempts })
	return f
}

// sweep adds the flags that say what to break and what to keep.
func (f *specFlags) sweep() *specFlags {
	flags := f.cmd.Flags()
	bind(f, flags.StringArray, "fail", "`WHAT` fails: all (default), links, nodes, link-pairs, none, link:A:B, node:A; join with +; repeatable", func(s *harness.Spec) *[]string { return &s.Fail })
	complete(f.cmd, "fail", strings.Fields("all links nodes link-pairs none link: node:"))
	f.parsed("max-outage", "require every affected flow to recover in this `TIME`", func(s *harness.Spec, text string) (err error) {
		if s.MaxOutage, err = time.ParseDuration(text); err == nil && s.MaxOutage == 0 {
			s.Expect = append(s.Expect, harness.Expectation{MaxOutage: new(time.Duration)})
		}
		return err
	})
	bind(f, flags.Bool, "summary", "leave the flows out of the result", func(s *harness.Spec) *bool { return &s.Summary })
	bind(f, flags.String, "out", "write the result, reports and evidence to this `DIR`", func(s *harness.Spec) *string { return &s.Out })
	f.choice("captures", "which trials get a pcapng file in --out", "failed all none", func(s *harness.Spec) *string { return &s.Captures })
	bind(f, flags.String, "shard", "take share `I/N` of the failures, for merge to join", func(s *harness.Spec) *string { return &s.Shard })
	bind(f, flags.Bool, "resume", "carry on with the sweep that was cut short in --out", func(s *harness.Spec) *bool { return &s.Resume })
	return f
}

// spec reads a topology or a scenario, and applies the flags that were given.
func (f *specFlags) spec(source string, c *console) (harness.Spec, error) {
	spec, err := harness.Load(source)
	if f.cmd.Flags().Changed("fail") {
		spec.Timeline = nil
	}
	f.cmd.Flags().Visit(func(flag *pflag.Flag) {
		if edit := f.edits[flag.Name]; edit != nil && err == nil {
			if err = edit(&spec); err != nil {
				err = fmt.Errorf("--%s: %w", flag.Name, err)
			}
		}
	})
	spec.Progress, spec.Warn = c.progress, c.warn
	return spec, badInput(err)
}

func parseInto[T any](field **T, text string, parse func(string) (T, error)) error {
	value, err := parse(text)
	*field = &value
	return err
}

func parseShare(text string) (float64, error) {
	number, percent := strings.CutSuffix(text, "%")
	share, err := strconv.ParseFloat(number, 64)
	if err != nil {
		return 0, fmt.Errorf("want a share such as 0.01 or 1%%, not %q", text)
	}
	if percent {
		share /= 100
	}
	return share, nil
}

// parseBFD reads "3x10ms" or "10ms".
func parseBFD(s *harness.Spec, text string) error {
	count, interval, both := strings.Cut(strings.ReplaceAll(text, "×", "x"), "x")
	if !both {
		count, interval = "3", text
	}
	var countErr, intervalErr error
	s.BFD.Multiplier, countErr = strconv.Atoi(count)
	s.BFD.Interval, intervalErr = time.ParseDuration(interval)
	if errors.Join(countErr, intervalErr) != nil || s.BFD.Multiplier <= 0 || s.BFD.Interval <= 0 {
		return fmt.Errorf("want a multiplier and an interval such as 3x10ms, not %q", text)
	}
	return nil
}
