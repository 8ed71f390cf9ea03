package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/faultline-net/faultline/agents/catalog"
	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/internal/options"
)

// specFlags are a command's flags that fill in a Spec. Package options defines them.
type specFlags struct {
	cmd   *cobra.Command
	flags *options.Flags
}

func newSpecFlags(cmd *cobra.Command) *specFlags {
	cmd.Flags().SortFlags = false
	return &specFlags{cmd: cmd, flags: options.NewFlags(cmd.Flags())}
}

// network adds the flags that say what to build.
func (f *specFlags) network() *specFlags { return f.group(options.GroupNetwork) }

// lab adds the flags that say how to build it.
func (f *specFlags) lab() *specFlags { return f.group(options.GroupLab) }

// probes adds the flags that say how to measure.
func (f *specFlags) probes() *specFlags { return f.group(options.GroupProbes) }

// sweep adds the flags that say what to break and what to keep.
func (f *specFlags) sweep() *specFlags { return f.group(options.GroupSweep) }

func (f *specFlags) group(group options.Group) *specFlags {
	return f.add(func(option options.Field) bool { return option.Group == group })
}

// only adds one flag without the rest of its group.
func (f *specFlags) only(name string) *specFlags {
	return f.add(func(option options.Field) bool { return option.Flag == name })
}

func (f *specFlags) add(wanted func(options.Field) bool) *specFlags {
	for _, option := range new(options.Options).All() {
		if option.Flag == "" || !wanted(option) {
			continue
		}
		f.flags.Define(option)
		if values := completions(option); len(values) > 0 {
			complete(f.cmd, option.Flag, values)
		}
	}
	return f
}

// completions lists the values that a shell offers for a flag.
func completions(option options.Field) []string {
	switch option.Flag {
	case "scheme":
		var names []string
		for _, s := range catalog.Schemes() {
			names = append(names, s.Name)
		}
		return names
	case "fail":
		return strings.Fields("all links nodes link-pairs daemons none link: node: daemon:")
	}
	return option.Choices
}

func complete(cmd *cobra.Command, flag string, values []string) {
	// This fails only for a flag that does not exist.
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)))
}

// needsNetwork accepts the one argument that names a network, which --attach may stand for.
func needsNetwork(cmd *cobra.Command, args []string) error {
	if len(args) == 0 && cmd.Flags().Changed("attach") {
		return nil
	}
	return needs("the topology or scenario")(cmd, args)
}

// sourceOf returns that argument, if there is one.
func sourceOf(args []string) string {
	if len(args) == 0 {
		return ""
	}
	return args[0]
}

// spec reads a topology or a scenario, and applies the flags that were given.
func (f *specFlags) spec(source string, c *console) (harness.Spec, error) {
	var spec harness.Spec
	if source != "" {
		var err error
		if spec, err = harness.Load(source); err != nil {
			return spec, err
		}
	}
	var o options.Options
	options.Copy(&o, &spec)
	if err := f.flags.Apply(&o); err != nil {
		return spec, badInput(err)
	}
	options.Copy(&spec, &o)
	spec.Progress = c.progress
	spec.Warn = c.warn
	if f.verbose() {
		spec.Logger = c.logger()
	}
	return spec, nil
}

// verbose reports whether the root command's --verbose was given.
func (f *specFlags) verbose() bool {
	verbose, err := f.cmd.Flags().GetBool("verbose")
	return err == nil && verbose
}

// withoutSweep returns the spec of a lasting lab. What fails there is up to the
// user, nothing is judged, and every flow is there to probe.
func withoutSweep(spec harness.Spec) harness.Spec {
	var o options.Options
	options.Copy(&o, &spec)
	o.Clear(options.GroupSweep)
	o.Fail = []string{"none"}
	o.Flows = nil
	o.TCP = nil
	options.Copy(&spec, &o)
	return spec
}
