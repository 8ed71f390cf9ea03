package lab

import (
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/kernel/nft"
	"github.com/faultline-net/faultline/harness/internal/measure"
)

// guardTable is the nftables table, in the netdev family, that keeps probes in an attached lab.
const guardTable = "faultline_guard"

// guardExits drops probes as they leave by any of the interfaces. Without it, one whose
// route is withdrawn would follow the default route out of the management port.
func guardExits(ns *netns.Namespace, exits []string) error {
	if len(exits) == 0 {
		return nil
	}
	conn, err := nft.Dial(ns)
	if err != nil {
		return err
	}
	defer func() { _ = conn.CloseLasting() }() // the changes are made by then
	table := conn.AddTable(&nftables.Table{Family: nftables.TableFamilyNetdev, Name: guardTable})
	for _, exit := range exits {
		chain := conn.AddChain(egressChain(table, exit))
		for _, offset := range magicOffsets() {
			match := []expr.Any{
				&expr.Payload{DestRegister: 1, Base: expr.PayloadBaseNetworkHeader, Offset: offset, Len: uint32(len(measure.Magic))},
				nft.Equals([]byte(measure.Magic)...),
			}
			conn.AddRule(&nftables.Rule{Table: table, Chain: chain, Exprs: append(match, nft.Drop()...)})
		}
		if err := conn.Flush(); err != nil {
			return err
		}
	}
	return nil
}

// magicOffsets lists where a probe's payload can start, counted from the IP header: in
// the probe itself, in an ICMP error that quotes it, and in VXLAN.
func magicOffsets() []uint32 {
	const udp, icmp, vxlan, ethernet = 8, 8, 8, 14
	ipHeaders := []uint32{20, 40}
	var offsets []uint32
	for _, ip := range ipHeaders {
		offsets = append(offsets, ip+udp, ip+icmp+ip+udp)
	}
	for _, inner := range slices.Clone(offsets) {
		for _, ip := range ipHeaders {
			offsets = append(offsets, ip+udp+vxlan+ethernet+inner)
		}
	}
	slices.Sort(offsets)
	return slices.Compact(offsets)
}

// removeTables removes whatever a harness has put into a namespace's nftables.
func removeTables(ns *netns.Namespace) error {
	conn, err := nft.Dial(ns)
	if err != nil {
		return err
	}
	defer func() { _ = conn.CloseLasting() }() // the changes are made by then
	tables, err := conn.ListTablesOfFamily(nftables.TableFamilyNetdev)
	if err != nil {
		return err
	}
	for _, table := range tables {
		if table.Name == guardTable || table.Name == dropTable {
			conn.DelTable(table)
		}
	}
	return conn.Flush()
}
