package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/faultline-net/faultline/cmd/faultline/internal/lasting"
)

func upCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "up TOPOLOGY|LAB|SCENARIO",
		Short: "Start a lab that stays up until down",
		Long:  "Start a lab that stays up until down. Only you can control it.\n\n" + topologyHelp,
		Example: `  faultline up cost239 --scheme mrc --name demo
  faultline exec demo London -- ping -c 3 {Vienna}
  faultline fail demo link:London:Paris
  faultline down demo`,
		Args: needsNetwork,
	}
	name := cmd.Flags().String("name", "lab", "the lab's `NAME`")
	flags := newSpecFlags(cmd).network().lab()
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if !lasting.InBackground() {
			return exitWith(lasting.Background(cmd.Context()))
		}
		ctx, detach := lasting.Attached(cmd.Context())
		console := newConsole()
		defer console.clear()
		spec, err := flags.spec(sourceOf(args), console)
		if err != nil {
			return err
		}
		err = lasting.Serve(ctx, *name, withoutSweep(spec), func(info lasting.Info) {
			console.clear()
			fmt.Println(announcement(info, spec.Attach != ""))
			detach()
		})
		if err != nil && ctx.Err() != nil {
			return exit(exitInterrupted)
		}
		return err
	}
	return cmd
}

func announcement(info lasting.Info, attached bool) string {
	nodes, links := len(info.Routers), len(info.Links)
	switch {
	case attached:
		return fmt.Sprintf(`Lab %s is attached: %d nodes and %d links. "faultline down %[1]s" leaves it as it was found.`, info.Name, nodes, links)
	case info.Scheme == lasting.OwnScheme:
		return fmt.Sprintf(`Lab %s is up: %d nodes and %d links. "faultline down %[1]s" removes it.`, info.Name, nodes, links)
	}
	return fmt.Sprintf(`Lab %s is up: %d routers and %d links running %s. "faultline down %[1]s" removes it.`, info.Name, nodes, links, info.Scheme)
}

func exitWith(status int, err error) error {
	if err != nil {
		return err
	}
	return exit(status)
}

// labCommand completes a command whose first argument names a lab. The second is
// completed from what the lab has.
func labCommand(cmd *cobra.Command, second func(lasting.Info) []string, run func(context.Context, lasting.Lab, []string) error) *cobra.Command {
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return run(cmd.Context(), lasting.Lab(args[0]), args[1:])
	}
	cmd.ValidArgsFunction = func(cmd *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
		// A completion that fails offers nothing.
		if len(args) == 0 {
			names, _ := lasting.Names()
			return names, cobra.ShellCompDirectiveNoFileComp
		}
		info, _ := lasting.Lab(args[0]).Info(cmd.Context())
		return second(info), cobra.ShellCompDirectiveNoFileComp
	}
	return cmd
}

func routers(info lasting.Info) []string { return info.Routers }

func targets(info lasting.Info) []string {
	names := info.Links
	for _, r := range info.Routers {
		names = append(names, "node:"+r)
	}
	return names
}

func listed(failed []string) string {
	if len(failed) == 0 {
		return "nothing"
	}
	return strings.Join(failed, ", ")
}

func showFailed(failed []string, err error) error {
	if err == nil {
		_, err = fmt.Println("Failed now:", listed(failed))
	}
	return err
}

func failCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "fail LAB link:A:B|node:A|daemon:A:NAME...", Short: "Fail links, routers and daemons of a lab", Args: needsAtLeast("the lab", "what is to fail")}
	mode := cmd.Flags().String("mode", "carrier", "how: carrier, silent, one-way, kill, freeze or stop")
	complete(cmd, "mode", strings.Fields("carrier silent one-way kill freeze stop"))
	return labCommand(cmd, targets, func(ctx context.Context, lab lasting.Lab, args []string) error {
		return showFailed(lab.Fail(ctx, strings.Join(args, "+"), *mode))
	})
}

func restoreCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "restore LAB [link:A:B|node:A|daemon:A:NAME|command:A...]", Short: "Take back failures, settings and commands, or all of them", Args: needsAtLeast("the lab")}
	return labCommand(cmd, func(info lasting.Info) []string { return info.Failed }, func(ctx context.Context, lab lasting.Lab, args []string) error {
		if len(args) == 1 && args[0] == "all" {
			args = nil
		}
		return showFailed(lab.Restore(ctx, strings.Join(args, "+")))
	})
}

func execCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "exec LAB ROUTER -- COMMAND [ARG...]",
		Short: "Run a command inside a router",
		Long: `Run a program of this machine inside a router's network namespace, and exit as it does.
In its arguments, {NAME} stands for that router's address. FAULTLINE_DIR names the
directory of the router's outside routing software.`,
		Example: "  faultline exec demo London -- ip route\n  faultline exec demo London -- ping -c 3 {Vienna}",
		Args:    needsAtLeast("the lab", "the router", "the command"),
	}
	return labCommand(cmd, routers, func(_ context.Context, lab lasting.Lab, args []string) error {
		return exitWith(lab.Exec(args[0], args[1:]))
	})
}

func downCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "down LAB...|--all", Short: "Remove labs"}
	all := cmd.Flags().Bool("all", false, "remove all your labs")
	cmd.RunE = func(cmd *cobra.Command, names []string) (err error) {
		if *all == (len(names) > 0) {
			return badInput(errors.New("name the labs to remove, or give --all"))
		}
		if *all {
			names, err = lasting.Names()
		}
		for _, name := range names {
			err = errors.Join(err, lasting.Lab(name).Down(cmd.Context()))
		}
		return err
	}
	return cmd
}
