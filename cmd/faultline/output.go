package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/reports"
)

// output shows a result and turns it into the exit status.
type output struct {
	json, markdown bool
	baselinePath   string
	baseline       *reports.Result
}

func newOutput(cmd *cobra.Command) *output {
	o := &output{}
	cmd.Flags().BoolVar(&o.json, "json", false, "print the result as JSON")
	cmd.Flags().BoolVar(&o.markdown, "markdown", false, "print the summary as Markdown, as for a pull request")
	cmd.Flags().StringVar(&o.baselinePath, "baseline", "", "exit 1 if coverage or outage is worse than in this `result.json`")
	return o
}

// showsFlows reports whether anything will be made of a prediction's single flows.
// The terminal shows them only for one failure.
func (o *output) showsFlows(spec harness.Spec) bool {
	oneFailure := len(spec.Timeline) > 0 || (len(spec.Fail) == 1 && strings.Contains(spec.Fail[0], ":"))
	return o.json || o.baseline != nil || spec.Out != "" || oneFailure
}

func (o *output) readBaseline() (err error) {
	if o.baselinePath != "" {
		o.baseline, err = readResult(o.baselinePath)
	}
	return err
}

func readResult(path string) (*reports.Result, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, "result.json")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, badInput(err)
	}
	defer file.Close()
	result, err := reports.Read(file)
	if err != nil {
		return nil, badInput(fmt.Errorf("%s: %w", path, err))
	}
	return result, nil
}

// compare keeps the comparison with the baseline, if one was given, in the result.
// It comes before anything is written, so that all reports have one verdict.
func (o *output) compare(result *reports.Result) error {
	if o.baseline == nil {
		return nil
	}
	if err := result.CompareWith(o.baseline); err != nil {
		return badInput(fmt.Errorf("comparing with %s: %w", o.baselinePath, err))
	}
	return nil
}

// finishSweep shows what run or verify returned, and gives the command's outcome.
// The sweep has written its reports to dir, if there is one, but knew of no baseline.
func (o *output) finishSweep(ctx context.Context, result *reports.Result, dir string, sweepErr error) error {
	compareErr := o.compare(result)
	var writeErr error
	if o.baseline != nil && dir != "" {
		writeErr = reports.WriteDir(dir, result)
	}
	// A result that could not be written to --out is still worth showing.
	verdict := o.show(result)
	switch {
	case sweepErr != nil && result.Unfinished != "" && result.Verdict() == reports.Violated && ctx.Err() == nil:
		// What stopped the sweep does not take back what it had found.
		fmt.Fprintln(os.Stderr, "faultline:", printable(sweepErr.Error()))
		return verdict
	case sweepErr != nil:
		return sweepErr
	case writeErr != nil:
		return writeErr
	case compareErr != nil:
		return compareErr
	}
	return verdict
}

// show prints the result, and returns its verdict as an exit status.
func (o *output) show(result *reports.Result) error {
	write := reports.WriteText
	switch {
	case o.json:
		write = reports.WriteJSON
	case o.markdown:
		write = reports.WriteMarkdown
	}
	if err := write(os.Stdout, result); err != nil {
		return err
	}
	if c := result.Baseline; c != nil && c.Error == "" {
		for _, r := range c.Regressions {
			fmt.Fprintln(os.Stderr, "Worse than the baseline:", printable(r.String()))
		}
		if len(c.Regressions) == 0 {
			fmt.Fprintln(os.Stderr, "No worse than the baseline.")
		}
	}
	return statusOf(result.Verdict())
}

// statusOf turns a verdict into the command's outcome.
func statusOf(verdict reports.Verdict) error {
	switch verdict {
	case reports.Violated:
		return exit(exitViolated)
	case reports.Inconclusive:
		return exit(exitUnmeasured)
	}
	return nil
}

// showStored shows a result that another process made, and whose warnings went to that one's terminal.
func (o *output) showStored(result *reports.Result) error {
	console := newConsole()
	for _, warning := range result.Warnings {
		console.warn(warning)
	}
	return o.show(result)
}
