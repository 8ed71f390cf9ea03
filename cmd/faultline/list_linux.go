package main

import (
	"context"
	"fmt"
	"os"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/faultline-net/faultline/cmd/faultline/internal/lasting"
)

func listCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ls [LAB...]",
		Short: "List your labs, with their ports, addresses and dead daemons",
		Long:  "List your labs. One that you name, or that has its own configuration, also shows its ports and addresses.",
	}
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, names []string) error {
		labs, err := describeLabs(cmd.Context(), names)
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(labs)
		}
		if err := printLabs(labs); err != nil {
			return err
		}
		for _, l := range labs {
			if len(names) > 0 || l.Scheme == lasting.OwnScheme {
				if err := printNodes(l); err != nil {
					return err
				}
			}
			printDeadDaemons(l)
		}
		return nil
	}
	return cmd
}

// describeLabs describes the named labs, which must answer, or else all.
func describeLabs(ctx context.Context, named []string) ([]lasting.Info, error) {
	names := named
	if len(named) == 0 {
		var err error
		if names, err = lasting.Names(); err != nil {
			return nil, err
		}
	}
	labs := make([]lasting.Info, len(names))
	for i, name := range names {
		info, err := lasting.Lab(name).Info(ctx)
		if err != nil && len(named) > 0 {
			return nil, err
		}
		if err != nil {
			info = lasting.Info{Name: name, Problem: err.Error()}
		}
		labs[i] = info
	}
	return labs, nil
}

func printLabs(labs []lasting.Info) error {
	out := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(out, "name\ttopology\tscheme\truntime\trouters\tup for\tfailed")
	for _, l := range labs {
		if l.Problem != "" {
			fmt.Fprintf(out, "%s\t-\t-\t-\t-\t-\t%s\n", l.Name, l.Problem)
			continue
		}
		fmt.Fprintf(out, "%s\t%s\t%s\t%s\t%d\t%v\t%s\n", l.Name, printable(l.Topology), l.Scheme, l.Runtime, len(l.Routers),
			time.Since(l.Started).Round(time.Second), listed(l.Failed))
	}
	return out.Flush()
}

func printNodes(l lasting.Info) error {
	out := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintf(out, "\nin %s\trole\tinterface\tto\taddresses\n", l.Name)
	for _, node := range l.Nodes {
		name, role := node.Name, node.Role
		for _, port := range node.Interfaces {
			var addresses []string
			for _, address := range port.Addresses {
				addresses = append(addresses, address.String())
			}
			fmt.Fprintf(out, "%s\t%s\t%s\t%s\t%s\n", name, role, printable(port.Name), port.Peer, strings.Join(addresses, " "))
			name, role = "", ""
		}
	}
	return out.Flush()
}

func printDeadDaemons(l lasting.Info) {
	for _, node := range l.Nodes {
		if len(node.DeadDaemons) > 0 {
			fmt.Printf("In %s, %s has dead daemons: %s\n", l.Name, node.Name, strings.Join(node.DeadDaemons, ", "))
		}
	}
}
