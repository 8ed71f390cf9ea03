package main

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/faultline-net/faultline/reports"
)

// output shows a result and turns it into the exit status.
type output struct {
	json         bool
	baselinePath string
	baseline     *reports.Result
}

func newOutput(cmd *cobra.Command) *output {
	o := &output{}
	cmd.Flags().BoolVar(&o.json, "json", false, "print the result as JSON")
	cmd.Flags().StringVar(&o.baselinePath, "baseline", "", "exit 1 if coverage or outage is worse than in this `result.json`")
	return o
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

func (o *output) show(result *reports.Result) error {
	write := reports.WriteText
	if o.json {
		write = reports.WriteJSON
	}
	if err := write(os.Stdout, result); err != nil {
		return err
	}
	if o.baseline != nil {
		regressions, err := reports.Compare(o.baseline, result)
		if err != nil {
			return badInput(fmt.Errorf("comparing with %s: %w", o.baselinePath, err))
		}
		for _, r := range regressions {
			fmt.Fprintln(os.Stderr, "Worse than the baseline:", printable(r.String()))
		}
		if len(regressions) > 0 {
			return exit(exitViolated)
		}
		fmt.Fprintln(os.Stderr, "No worse than the baseline.")
	}
	switch result.Verdict() {
	case reports.Violated:
		return exit(exitViolated)
	case reports.Inconclusive:
		return exit(exitUnmeasured)
	}
	return nil
}
