// Faultline builds a network of Linux routers, breaks it, and measures its recovery from packets.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/internal/memory"
)

// The exit statuses.
const (
	exitViolated    = 1
	exitBadInput    = 2
	exitUnmeasured  = 3
	exitInterrupted = 130
)

// exit is an outcome that has been reported already.
type exit int

func (e exit) Error() string { return fmt.Sprintf("exit status %d", int(e)) }

// badInput marks an error of the command's own as the user's.
func badInput(err error) error {
	if err == nil {
		return nil
	}
	return inputError{err}
}

type inputError struct{ error }

func (e inputError) Unwrap() []error { return []error{e.error, harness.ErrInput} }

func main() {
	harness.Init()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	status := execute(memory.Guard(ctx, memory.Available()))
	stop()
	os.Exit(status)
}

func execute(ctx context.Context) int {
	started := false
	root := &cobra.Command{
		Use:   "faultline",
		Short: "Break a network of Linux routers and measure its recovery from packets",
		Long: `Faultline builds a network of Linux routers, breaks it, and tells from captured
packets what was lost, what looped and how long recovery took.

Exit status: 0 all held; 1 a guarantee or an expectation failed, or the kernel
disagreed with the model; 2 bad input; 3 this machine could not run or measure it.`,
		Example:      "  faultline run cost239 --scheme mrc\n  faultline verify nsfnet --scheme lfa --scheme ss-node",
		Version:      harness.Version(),
		SilenceUsage: true, SilenceErrors: true,
		PersistentPreRun: func(*cobra.Command, []string) { started = true },
	}
	root.PersistentFlags().Bool("verbose", false, "log each step, and what a slow one is waiting for")
	root.AddCommand(verifyCommand(), studyCommand(), topoCommand(), schemesCommand(), reportCommand(), mergeCommand())
	root.AddCommand(kernelCommands()...)

	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if status, reported := errors.AsType[exit](err); reported {
		return int(status)
	}
	if cause := context.Cause(ctx); errors.Is(cause, memory.ErrExhausted) {
		fmt.Fprintln(os.Stderr, "faultline:", cause)
		return exitUnmeasured
	}
	if ctx.Err() != nil {
		fmt.Fprintln(os.Stderr, "faultline: interrupted")
		return exitInterrupted
	}
	fmt.Fprintln(os.Stderr, "faultline:", printable(err.Error()))
	switch {
	case !started:
		fmt.Fprintf(os.Stderr, "See %q.\n", cmd.CommandPath()+" --help")
		return exitBadInput
	case errors.Is(err, harness.ErrInput):
		return exitBadInput
	case errors.Is(err, harness.ErrBroken):
		return exitViolated
	}
	return exitUnmeasured
}

// needsAtLeast names the first of the arguments that is missing.
func needsAtLeast(names ...string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		if len(args) < len(names) {
			return fmt.Errorf("%s is missing", names[len(args)])
		}
		return nil
	}
}

// needs accepts exactly the named arguments.
func needs(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) > len(names) {
			return fmt.Errorf("unexpected argument %q", args[len(names)])
		}
		return needsAtLeast(names...)(cmd, args)
	}
}
