package pgtest

import "syscall"

// dieWithParent has the kernel stop the child when the thread that started it ends.
func dieWithParent(attr *syscall.SysProcAttr) { attr.Pdeathsig = immediateStop }
