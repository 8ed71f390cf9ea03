//go:build !linux

package main

import (
	"errors"

	"github.com/spf13/cobra"
)

func kernelCommands() []*cobra.Command {
	return []*cobra.Command{{
		Use: "run", Short: "Measure recovery on the kernel (Linux only)", DisableFlagParsing: true,
		RunE: func(*cobra.Command, []string) error {
			return errors.New(`labs need Linux; "faultline verify" works here`)
		},
	}}
}
