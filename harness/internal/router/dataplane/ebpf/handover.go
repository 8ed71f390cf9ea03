package ebpf

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

const (
	tableName = "faultline_ebpf"
	// chainDevices is the most interfaces that the kernel lets one chain hook.
	chainDevices = 255

	tableOwner  = 2 // NFT_TABLE_F_OWNER
	hookDevices = 4 // NFTA_HOOK_DEVS
	deviceName  = 1 // NFTA_DEVICE_NAME
)

type encoder = netlink.AttributeEncoder

// handOver adds, in the calling thread's namespace, the nftables rule that puts a
// marked frame on its port. The program cannot do that itself: the kernel lets a
// frame that tc has redirected skip the port's egress hook, which is where links fail.
//
// The rule lasts until the connection is closed. It is written out here because
// google/nftables has no fwd statement.
func handOver(s *site) (*netlink.Conn, error) {
	var err error
	message := func(kind netlink.HeaderType, header []byte, fill func(*encoder)) netlink.Message {
		e := netlink.NewAttributeEncoder()
		e.ByteOrder = binary.BigEndian
		fill(e)
		attributes, failed := e.Encode()
		err = errors.Join(err, failed)
		return netlink.Message{Header: netlink.Header{Type: kind, Flags: netlink.Request}, Data: slices.Concat(header, attributes)}
	}
	bracket := func(kind netlink.HeaderType) netlink.Message {
		return message(kind, []byte{unix.AF_UNSPEC, 0, 0, unix.NFNL_SUBSYS_NFTABLES}, func(*encoder) {})
	}
	batch := []netlink.Message{bracket(unix.NFNL_MSG_BATCH_BEGIN)}
	add := func(kind netlink.HeaderType, fill func(*encoder)) {
		m := message(unix.NFNL_SUBSYS_NFTABLES<<8|kind, []byte{unix.NFPROTO_NETDEV, 0, 0, 0}, fill)
		m.Header.Flags |= netlink.Create
		batch = append(batch, m)
	}
	add(unix.NFT_MSG_NEWTABLE, func(e *encoder) {
		e.String(unix.NFTA_TABLE_NAME, tableName)
		e.Uint32(unix.NFTA_TABLE_FLAGS, tableOwner)
	})
	devices := []string{"lo"}
	for _, arc := range s.arcs() {
		devices = append(devices, s.network.Port(arc.ID).Name)
	}
	for i, devices := range slices.Collect(slices.Chunk(devices, chainDevices)) {
		name := "send" + strconv.Itoa(i)
		add(unix.NFT_MSG_NEWCHAIN, func(e *encoder) { encodeChain(e, name, devices) })
		add(unix.NFT_MSG_NEWRULE, func(e *encoder) { encodeRule(e, name) })
	}
	if err != nil {
		return nil, err
	}
	// Any refusal comes before this answer.
	batch[len(batch)-1].Header.Flags |= netlink.Acknowledge

	conn, err := netlink.Dial(unix.NETLINK_NETFILTER, nil)
	if err != nil {
		return nil, fmt.Errorf("opening nftables: %w", err)
	}
	batch = append(batch, bracket(unix.NFNL_MSG_BATCH_END))
	_, err = conn.SendMessages(batch)
	if err == nil {
		_, err = conn.Receive()
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("adding the nftables table %s (the kernel needs nft_fwd_netdev): %w", tableName, err), conn.Close())
	}
	return conn, nil
}

func nest(e *encoder, kind uint16, fill func(*encoder)) {
	e.Nested(kind, func(e *encoder) error {
		fill(e)
		return nil
	})
}

func encodeChain(e *encoder, name string, devices []string) {
	e.String(unix.NFTA_CHAIN_TABLE, tableName)
	e.String(unix.NFTA_CHAIN_NAME, name)
	e.String(unix.NFTA_CHAIN_TYPE, "filter")
	nest(e, unix.NFTA_CHAIN_HOOK, func(e *encoder) {
		e.Uint32(unix.NFTA_HOOK_HOOKNUM, unix.NF_NETDEV_INGRESS)
		e.Uint32(unix.NFTA_HOOK_PRIORITY, 0)
		nest(e, hookDevices, func(e *encoder) {
			for _, device := range devices {
				e.String(deviceName, device)
			}
		})
	})
}

// encodeRule writes "meta mark != 0 fwd to meta mark", but loads the mark only once.
func encodeRule(e *encoder, chain string) {
	e.String(unix.NFTA_RULE_TABLE, tableName)
	e.String(unix.NFTA_RULE_CHAIN, chain)
	nest(e, unix.NFTA_RULE_EXPRESSIONS, func(e *encoder) {
		expression := func(name string, fill func(*encoder)) {
			nest(e, unix.NFTA_LIST_ELEM, func(e *encoder) {
				e.String(unix.NFTA_EXPR_NAME, name)
				nest(e, unix.NFTA_EXPR_DATA, fill)
			})
		}
		expression("meta", func(e *encoder) {
			e.Uint32(unix.NFTA_META_KEY, unix.NFT_META_MARK)
			e.Uint32(unix.NFTA_META_DREG, unix.NFT_REG_1)
		})
		expression("cmp", func(e *encoder) {
			e.Uint32(unix.NFTA_CMP_SREG, unix.NFT_REG_1)
			e.Uint32(unix.NFTA_CMP_OP, unix.NFT_CMP_NEQ)
			nest(e, unix.NFTA_CMP_DATA, func(e *encoder) { e.Uint32(unix.NFTA_DATA_VALUE, 0) })
		})
		expression("fwd", func(e *encoder) { e.Uint32(unix.NFTA_FWD_SREG_DEV, unix.NFT_REG_1) })
	})
}
