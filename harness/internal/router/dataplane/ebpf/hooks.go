package ebpf

import (
	"errors"
	"fmt"
	"io"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/kernel/rtnl"
)

// ownMTU leaves room for 25 labels on a link of 1,500 bytes.
const ownMTU = 1400

// attachment is the program on the way in to one interface.
type attachment interface {
	Update(*ebpf.Program) error
	Close() error
}

// attacher attaches in the calling thread's namespace, which is the handle's.
type attacher func(h *netlink.Handle, index int, program *ebpf.Program) (attachment, error)

func attachBest(h *netlink.Handle, index int, program *ebpf.Program) (attachment, error) {
	l, err := link.AttachTCX(link.TCXOptions{Interface: index, Program: program, Attach: ebpf.AttachTCXIngress})
	if errors.Is(err, ebpf.ErrNotSupported) {
		return attachClsact(h, index, program)
	}
	return l, err
}

// clsact is the attachment of kernels before 6.6.
type clsact struct {
	handle *netlink.Handle
	qdisc  *netlink.Clsact
}

func attachClsact(h *netlink.Handle, index int, program *ebpf.Program) (attachment, error) {
	c := clsact{h, &netlink.Clsact{QdiscAttrs: netlink.QdiscAttrs{LinkIndex: index, Handle: netlink.MakeHandle(0xffff, 0), Parent: netlink.HANDLE_CLSACT}}}
	if err := h.QdiscAdd(c.qdisc); err != nil && !errors.Is(err, unix.EEXIST) {
		return nil, fmt.Errorf("adding a clsact qdisc (the kernel needs sch_ingress): %w", err)
	}
	if err := c.Update(program); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

func (c clsact) Update(program *ebpf.Program) error {
	err := c.handle.FilterReplace(&netlink.BpfFilter{
		FilterAttrs: netlink.FilterAttrs{LinkIndex: c.qdisc.LinkIndex, Parent: netlink.HANDLE_MIN_INGRESS, Handle: 1, Priority: 1, Protocol: unix.ETH_P_ALL},
		Fd:          program.FD(), Name: "faultline", DirectAction: true,
	})
	if err != nil {
		return fmt.Errorf("setting a tc filter (the kernel needs cls_bpf): %w", err)
	}
	return nil
}

func (c clsact) Close() error {
	// An interface that is gone took its qdisc with it.
	if err := c.handle.QdiscDel(c.qdisc); err != nil && !errors.Is(err, unix.ENODEV) {
		return fmt.Errorf("removing a clsact qdisc: %w", err)
	}
	return nil
}

// hooks is all that leads a router's packets to the program and away from it.
type hooks struct {
	handle      *netlink.Handle
	attachments []attachment
	rule        io.Closer
	// loopback is as it was found, and route is set once it has been added.
	loopback netlink.Link
	route    *netlink.Route
}

func hook(attach attacher, ns *netns.Namespace, s *site, program *ebpf.Program) (*hooks, error) {
	h := &hooks{}
	err := ns.Do(func() (err error) {
		h.handle, err = netlink.NewHandle(unix.NETLINK_ROUTE)
		if err != nil {
			return fmt.Errorf("opening netlink: %w", err)
		}
		rule, err := handOver(s)
		if err != nil {
			return err
		}
		h.rule = rule
		indexes := []int{rtnl.Loopback}
		for _, arc := range s.arcs() {
			indexes = append(indexes, s.network.Port(arc.ID).Index)
		}
		for _, index := range indexes {
			a, err := attach(h.handle, index, program)
			if err != nil {
				return fmt.Errorf("attaching the BPF program to interface %d: %w", index, err)
			}
			h.attachments = append(h.attachments, a)
		}
		return h.divert(s)
	})
	if err != nil {
		return nil, errors.Join(err, h.Close())
	}
	return h, nil
}

// divert sends the router's own packets through the loopback interface. The program
// takes them as they come back in. By then the kernel has cut them to size, as it
// must before they get labels and each its own number.
func (h *hooks) divert(s *site) error {
	loopback, err := h.handle.LinkByIndex(rtnl.Loopback)
	if err == nil {
		err = h.handle.LinkSetGSOMaxSegs(loopback, 1)
	}
	if err != nil {
		return fmt.Errorf("turning off segmentation offload on lo: %w", err)
	}
	h.loopback = loopback
	routers, err := netlink.ParseIPNet(s.network.Loopbacks.String())
	if err != nil {
		return err
	}
	route := &netlink.Route{LinkIndex: rtnl.Loopback, Dst: routers, Src: s.address().AsSlice(), MTU: ownMTU, Protocol: unix.RTPROT_STATIC}
	if err := h.handle.RouteReplace(route); err != nil {
		return fmt.Errorf("adding the route to %s: %w", s.network.Loopbacks, err)
	}
	h.route = route
	return nil
}

func (h *hooks) replace(program *ebpf.Program) error {
	for _, a := range h.attachments {
		if err := a.Update(program); err != nil {
			return fmt.Errorf("replacing the BPF program: %w", err)
		}
	}
	return nil
}

func (h *hooks) Close() error {
	if h == nil || h.handle == nil {
		return nil
	}
	defer h.handle.Close()
	var errs []error
	if h.route != nil {
		// A user may have removed it, or set lo down.
		if err := h.handle.RouteDel(h.route); err != nil && !errors.Is(err, unix.ESRCH) {
			errs = append(errs, fmt.Errorf("removing the route to %s: %w", h.route.Dst, err))
		}
	}
	if h.loopback != nil {
		errs = append(errs, h.handle.LinkSetGSOMaxSegs(h.loopback, int(h.loopback.Attrs().GSOMaxSegs)))
	}
	errs = append(errs, closeAll(h.attachments))
	if h.rule != nil {
		errs = append(errs, h.rule.Close())
	}
	return errors.Join(errs...)
}
