package lab

import (
	"errors"
	"fmt"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/kernel/rtnl"
	"github.com/faultline-net/faultline/harness/internal/relay"
	"github.com/faultline-net/faultline/topologies"
)

// junction is a namespace in which the two halves of some links meet, each half a
// veth pair. Setting the ends there down takes carrier from both nodes, and leaves
// their addresses and routes alone.
type junction struct {
	ns   *netns.Namespace
	conn *rtnl.Conn
}

func newJunction() (*junction, error) {
	ns, err := netns.New()
	if err != nil {
		return nil, err
	}
	j := &junction{ns: ns}
	err = ns.Do(func() (err error) {
		if err := silenceIPv6(); err != nil {
			return err
		}
		j.conn, err = rtnl.Dial()
		return err
	})
	if err != nil {
		return nil, errors.Join(err, ns.Close())
	}
	return j, nil
}

func (j *junction) close() error {
	if j == nil {
		return nil
	}
	return errors.Join(j.conn.Close(), j.ns.Close())
}

// end describes the junction's interface that faces the node that an arc leaves.
func (j *junction) end(arc topologies.ArcID) rtnl.VethEnd {
	return rtnl.VethEnd{
		Name:      fmt.Sprintf("arc%d", arc),
		Index:     relay.Index(arc),
		MAC:       [6]byte{0x02, 0xfb, 0, 0, 0, 0},
		Namespace: j.ns.FD(),
	}
}

// crossConnect has the kernel send every frame that comes in for one of the arcs
// on to the arc's far node.
func (j *junction) crossConnect(arcs []topologies.Arc) error {
	return j.ns.Do(func() error {
		for _, arc := range arcs {
			if err := redirect(relay.Index(arc.ID), relay.Index(arc.ID.Reverse())); err != nil {
				return fmt.Errorf("joining the halves of a link (this needs the kernel's ingress qdisc, u32 and mirred): %w", err)
			}
		}
		return nil
	})
}

// disconnect takes crossConnect back.
func (j *junction) disconnect(arcs ...topologies.ArcID) error {
	return j.ns.Do(func() error {
		for _, arc := range arcs {
			if err := netlink.QdiscDel(ingressOf(relay.Index(arc))); err != nil {
				return fmt.Errorf("handing a link to the relay: %w", err)
			}
		}
		return nil
	})
}

var ingress = netlink.MakeHandle(0xffff, 0)

func ingressOf(index int) *netlink.Ingress {
	return &netlink.Ingress{QdiscAttrs: netlink.QdiscAttrs{LinkIndex: index, Parent: netlink.HANDLE_INGRESS, Handle: ingress}}
}

func redirect(from, to int) error {
	if err := netlink.QdiscAdd(ingressOf(from)); err != nil {
		return err
	}
	// A u32 filter with no selector matches everything.
	return netlink.FilterAdd(&netlink.U32{
		FilterAttrs: netlink.FilterAttrs{LinkIndex: from, Parent: ingress, Priority: 1, Protocol: unix.ETH_P_ALL},
		Actions:     []netlink.Action{netlink.NewMirredAction(to)},
	})
}
