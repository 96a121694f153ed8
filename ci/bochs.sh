#!/usr/bin/env bash
# Runs x86-64 Linux programs on an emulated CPU with AVX-512, and fails if any of them does.
# usage: ci/bochs.sh PROGRAM...    They get BOCHS_ARGUMENTS, each `NAME=value` of BOCHS_ENV, and no files.
# shellcheck source=ci/common.sh
source "$(dirname "$0")/common.sh"
need_packages bochs bochs-term bochsbios vgabios isolinux syslinux-common xorriso cpio bsdutils
make_work_folder

# A kernel and a shell for the guest, unpacked so that the host's stay as they are.
guest=$root/target/bochs-guest
if [[ ! -e $guest/ready ]]; then
  mkdir -p "$guest"
  apt-cache show linux-image-cloud-amd64 >/dev/null 2>&1 || apt-get -qq update
  image=$(apt-cache depends linux-image-cloud-amd64 | awk '$1 == "Depends:" { print $2; exit }')
  (cd "$work" && apt-get -qq -o APT::Sandbox::User=root download busybox-static "$image")
  for package in "$work"/*.deb; do dpkg -x "$package" "$work/unpacked"; done
  cp "$work"/unpacked/boot/vmlinuz-* "$guest/linux"
  find "$work/unpacked" -path '*/bin/busybox' -exec cp {} "$guest" \;
  touch "$guest/ready"
fi

mkdir -p "$work"/{disc,files/{proc,dev,tmp,programs}}
cp "$guest/busybox" "$work/files"
cp "$@" "$work/files/programs"
ldd "$@" | grep -oP '\s\K/\S+' | sort -u | xargs cp --dereference --parents -t "$work/files"
cd "$work"
cat >files/init <<INIT
#!/busybox sh
/busybox mount -t proc proc /proc
/busybox mount -t devtmpfs dev /dev
{
  echo @start
  failed=0
  for program in /programs/*; do ${BOCHS_ENV:-} \$program ${BOCHS_ARGUMENTS:-} || failed=1; done
  echo "@status \$failed"
} 2>&1 | /busybox cat
/busybox sleep 1
/busybox poweroff -f
INIT
chmod +x files/init
(cd files && find . | cpio --quiet --create --format newc) >disc/initrd
cp "$guest/linux" /usr/lib/ISOLINUX/isolinux.bin /usr/lib/syslinux/modules/bios/ldlinux.c32 disc
# Linux rejects the sizes that Bochs gives for compact register saves, and would then turn AVX off.
options='console=ttyS0,115200 quiet mitigations=off cryptomgr.notests clearcpuid=xsaves,xsavec,pku'
# A panic reboots by a triple fault, which ends Bochs at once.
echo "default linux initrd=initrd $options panic=-1 reboot=t" >disc/isolinux.cfg
xorriso -as mkisofs -quiet -o disc.iso -b isolinux.bin -no-emul-boot -boot-load-size 4 -boot-info-table disc 2>/dev/null
printf '%s\n' 'megs: 1024' 'cpu: model=corei7_skylake_x, ips=200000000, reset_on_triple_fault=0' 'boot: cdrom' \
  'ata0-master: type=cdrom, path=disc.iso, status=inserted' 'com1: enabled=1, mode=file, dev=console' \
  'display_library: term' 'speaker: enabled=0' 'sound: driver=dummy' 'log: log' >bochsrc
echo continue >debugger
# Bochs wants a terminal, and ends with an error status when the guest powers off.
TERM=xterm timeout 1200 script -qec 'bochs -q -f bochsrc -rc debugger' /dev/null </dev/null |
  grep --line-buffered -aoP 'connected to screen "\K[^"]+' |
  # It draws on a second terminal, and would stall once that had filled up unread.
  while read -r screen; do cat "$screen" >/dev/null 2>&1 || true; done || true

tr -d '\r' <console | sed -n '/@start$/,$p' | tee output
grep -qx '@status 0' output || fail "the guest did not finish well: $(tail -n 5 log)"
