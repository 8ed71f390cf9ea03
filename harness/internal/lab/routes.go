package lab

import (
	"github.com/faultline-net/faultline/harness/internal/kernel/fib"
	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
)

// Routes reads a namespace's routes.
func Routes(ns *netns.Namespace) (table fib.Table, err error) {
	err = ns.Do(func() error {
		table, err = fib.Read()
		return err
	})
	return table, err
}
