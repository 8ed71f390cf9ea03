package rtnl

import "golang.org/x/sys/unix"

// SetMTU sets the size of the largest packet that an interface takes.
func (c *Conn) SetMTU(index, mtu int) {
	c.begin(request{what: "setting a link's MTU"}, unix.RTM_SETLINK, 0)
	c.ifinfo(index, 0, 0)
	c.attrU32(unix.IFLA_MTU, uint32(mtu))
	c.end()
}
