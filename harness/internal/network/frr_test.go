package network_test

import (
	"fmt"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/network"
)

func TestTheDaemonsFileIsReadAsFRRsStartScriptReadsIt(t *testing.T) {
	var got []string
	for _, d := range network.ParseFRRDaemons(`# FRR's daemons
zebra=no
bgpd="yes" # ripd=yes
isisd=yes
isisd=0
ospfd=1
ospfd_instances="1,2"
bgpd_options="  --daemon -A 127.0.0.1 \
  -M rpki"
frr_global_options='--limit-fds 99'
`) {
		got = append(got, fmt.Sprint(d.Name, d.Instance, d.Options))
	}
	NewWithT(t).Expect(got).To(Equal([]string{
		"mgmtd[--limit-fds 99]",
		"zebra[--limit-fds 99]",
		"bgpd[--limit-fds 99 -A 127.0.0.1 -M rpki]",
		"ospfd1[--limit-fds 99 -n 1]",
		"ospfd2[--limit-fds 99 -n 2]",
		"staticd[--limit-fds 99]",
	}))
}
