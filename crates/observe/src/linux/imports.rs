//! Redirects the functions that a loaded program or library imports, by rewriting its relocated addresses.

use std::ffi::{CStr, CString, c_int, c_void};
use std::sync::atomic::{AtomicUsize, Ordering};

use libc::{Elf64_Phdr, Elf64_Sym, dl_phdr_info};
use parking_lot::Mutex;

const DT_PLTRELSZ: u64 = 2;
const DT_STRTAB: u64 = 5;
const DT_SYMTAB: u64 = 6;
const DT_RELA: u64 = 7;
const DT_RELASZ: u64 = 8;
const DT_JMPREL: u64 = 23;
/// The relocations that put a symbol's address into a word: in data, in the GOT, and in the GOT for a call.
const ADDRESS_RELOCATIONS: [u32; 3] = if cfg!(target_arch = "x86_64") { [1, 6, 7] } else { [257, 1025, 1026] };

#[repr(C)]
struct Relocation {
    offset: usize,
    info: u64,
    addend: i64,
}

/// A program or library in this process.
pub(super) struct Object {
    /// Empty for the program.
    pub name: CString,
    pub base: usize,
    segments: Vec<Elf64_Phdr>,
}

/// Every object that is loaded, the program first.
pub(super) fn loaded() -> Vec<Object> {
    unsafe extern "C" fn collect(info: *mut dl_phdr_info, _: usize, objects: *mut c_void) -> c_int {
        // SAFETY: the loader passes a valid description, and `loaded` its own vector.
        unsafe {
            let info = &*info;
            let name = if info.dlpi_name.is_null() { c"" } else { CStr::from_ptr(info.dlpi_name) };
            let segments = std::slice::from_raw_parts(info.dlpi_phdr, info.dlpi_phnum.into()).to_vec();
            let object = Object { name: name.to_owned(), base: info.dlpi_addr as usize, segments };
            (*objects.cast::<Vec<Object>>()).push(object);
        }
        0
    }
    let mut objects = Vec::<Object>::new();
    // SAFETY: `collect` keeps no pointer.
    unsafe { libc::dl_iterate_phdr(Some(collect), (&raw mut objects).cast()) };
    objects
}

/// How many objects have ever been loaded.
pub(super) fn load_count() -> u64 {
    unsafe extern "C" fn first(info: *mut dl_phdr_info, _: usize, count: *mut c_void) -> c_int {
        // SAFETY: as in `loaded`.
        unsafe { *count.cast::<u64>() = (*info).dlpi_adds };
        1
    }
    let mut count = 0u64;
    // SAFETY: `first` keeps no pointer.
    unsafe { libc::dl_iterate_phdr(Some(first), (&raw mut count).cast()) };
    count
}

/// The address of the function that an import of `name` leads to, or 0.
pub(super) fn address_of(name: &CStr) -> usize {
    // SAFETY: the names are terminated.
    let found = unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) };
    // Programs built for glibc before 2.33 import `__xstat`, which it now has only under its first version.
    #[cfg(target_env = "gnu")]
    if found.is_null() {
        let version = if cfg!(target_arch = "x86_64") { [c"GLIBC_2.2.5", c"GLIBC_2.4"] } else { [c"GLIBC_2.17"; 2] };
        // SAFETY: as above.
        let old = version.map(|version| unsafe { libc::dlvsym(libc::RTLD_DEFAULT, name.as_ptr(), version.as_ptr()) });
        return old.into_iter().map(|address| address as usize).find(|&address| address != 0).unwrap_or(0);
    }
    found as usize
}

impl Object {
    /// Waits until the loader has relocated it, and keeps it loaded for good. False if it is gone.
    pub fn pin(&self) -> bool {
        // SAFETY: with `RTLD_NOLOAD` no code is loaded or run.
        let handle = unsafe { libc::dlopen(self.name.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD) };
        !handle.is_null() && loaded().iter().any(|now| now.base == self.base && now.name == self.name)
    }

    pub fn holds(&self, address: usize) -> bool {
        self.segment_at(address, libc::PT_LOAD).is_some()
    }

    fn segment_at(&self, address: usize, kind: u32) -> Option<&Elf64_Phdr> {
        let offset = address.wrapping_sub(self.base) as u64;
        self.segments
            .iter()
            .find(|each| each.p_type == kind && (each.p_vaddr..each.p_vaddr + each.p_memsz).contains(&offset))
    }

    /// Sends each imported function for which `replacement` has an address to that address. False if one stayed.
    ///
    /// # Safety
    /// The object is pinned or is the program, and each replacement can stand for the function of that name.
    pub unsafe fn redirect(&self, replacement: &dyn Fn(&CStr) -> Option<usize>) -> bool {
        // SAFETY: the loader has checked and used these same tables.
        unsafe {
            let (symbols, names) = (self.table(DT_SYMTAB) as *const Elf64_Sym, self.table(DT_STRTAB));
            let relocations =
                self.relocations(DT_RELA, DT_RELASZ).iter().chain(self.relocations(DT_JMPREL, DT_PLTRELSZ));
            let mut is_whole = true;
            for each in relocations.filter(|each| ADDRESS_RELOCATIONS.contains(&(each.info as u32)) && each.addend == 0)
            {
                let symbol = &*symbols.add((each.info >> 32) as usize);
                let is_imported = symbol.st_shndx == 0;
                let name = (names + symbol.st_name as usize) as *const _;
                if let Some(address) = is_imported.then(|| replacement(CStr::from_ptr(name))).flatten() {
                    is_whole &= self.write(self.base + each.offset, address);
                }
            }
            is_whole
        }
    }

    unsafe fn dynamic(&self, tag: u64) -> usize {
        let Some(segment) = self.segments.iter().find(|each| each.p_type == libc::PT_DYNAMIC) else { return 0 };
        let first = (self.base + segment.p_vaddr as usize) as *const [u64; 2];
        // SAFETY: the section is pairs of words, up to one whose tag is 0.
        let entries = (0..).map(|at| unsafe { *first.add(at) });
        entries.take_while(|entry| entry[0] != 0).find(|entry| entry[0] == tag).map_or(0, |entry| entry[1] as usize)
    }

    /// glibc turns the offsets of the dynamic section into addresses, and musl does not.
    unsafe fn table(&self, tag: u64) -> usize {
        // SAFETY: the caller's.
        let value = unsafe { self.dynamic(tag) };
        if self.holds(value) { value } else { self.base + value }
    }

    unsafe fn relocations(&self, table: u64, size: u64) -> &[Relocation] {
        // SAFETY: the caller's.
        unsafe {
            match self.dynamic(size) / size_of::<Relocation>() {
                0 => &[],
                count => std::slice::from_raw_parts(self.table(table) as *const Relocation, count),
            }
        }
    }

    unsafe fn write(&self, slot: usize, address: usize) -> bool {
        static PROTECTION: Mutex<()> = Mutex::new(());
        if self.segment_at(slot, libc::PT_LOAD).is_none_or(|segment| segment.p_flags & libc::PF_W == 0) {
            return false;
        }
        let _alone = PROTECTION.lock();
        // SAFETY: the slot is an aligned word of a writable segment, which other threads read whole.
        unsafe {
            let size = libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let page = slot & !(size - 1);
            // The loader protects only the whole pages of this segment.
            let is_protected = self.segments.iter().filter(|each| each.p_type == libc::PT_GNU_RELRO).any(|each| {
                let start = self.base + each.p_vaddr as usize;
                (start & !(size - 1)..(start + each.p_memsz as usize) & !(size - 1)).contains(&page)
            });
            if is_protected && libc::mprotect(page as *mut _, size, libc::PROT_READ | libc::PROT_WRITE) != 0 {
                return false;
            }
            AtomicUsize::from_ptr(slot as *mut usize).store(address, Ordering::Release);
            if is_protected {
                libc::mprotect(page as *mut _, size, libc::PROT_READ);
            }
        }
        true
    }
}
