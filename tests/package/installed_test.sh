#!/usr/bin/env bash
# This test uses an installed tree, or an unpacked package, away from the checkout.
#   installed_test.sh prefix|deb SOURCE-FOLDER BUILD-FOLDER
set -euo pipefail
source_folder=$2 build_folder=$3
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"
install -d -m 777 "$work/home"
cd "$work/home"

fail() { echo "FAILED: $*" >&2 && exit 1; }

# expect TEXT PATTERN
expect() { grep -qE -- "$2" <<<"$1" || fail "no '$2' in: $1"; }

# This runs a program as an ordinary user, with no environment but the NAME=VALUE words in front.
plainly() {
    local ordinary=()
    ((EUID != 0)) || ordinary=(setpriv --reuid=65534 --regid=65534 --clear-groups)
    "${ordinary[@]}" env -i "$@"
}

check_programs() {
    expect "$(plainly "$prefix/bin/securend" demo)" 'naive .* 6 of 6 +FOOLED'
    expect "$(plainly "$prefix/bin/securend-gui" --version)" '^securend-gui [0-9]'
    expect "$(plainly PYTHONPATH="$(echo "$prefix"/lib/python3*/dist-packages)" /usr/bin/python3 \
        -c 'from gnuradio import securend; print(securend.toa_detector(25e6).name())')" toa_detector
    cmp "$source_folder/scenarios/demo.toml" "$prefix/share/securend/scenarios/demo.toml"
    ! grep -rlF -e "$source_folder/" -e "$build_folder/" "$prefix" ||
        fail "those files name the checkout"
}

# offered WORD...
# This prints what bash completes for the last word, or what it asks of readline.
offered() {
    local COMP_WORDS=(securend "$@") COMP_CWORD=$# COMPREPLY=()
    _securend securend "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
    echo "${COMPREPLY[*]}"
}
compopt() { echo "$2"; }

# check_page PAGE HELP-TEXT
# The page must be sound, and have every flag of the help.
check_page() {
    local flag page
    page=$(groff -man -Tascii -P-cbou -ww "$prefix/share/man/man1/$1" 2>"$work/warnings")
    [[ ! -s $work/warnings ]] || fail "$1: $(cat "$work/warnings")"
    while read -r flag; do
        expect "$page" " $flag( |\$)"
    done < <(grep -oE -- '--[a-z-]+' <<<"$2" | sort -u)
}

check_manual_and_completion() {
    local name help flag all_help='' names
    # shellcheck source=/dev/null
    source "$prefix/share/bash-completion/completions/securend"
    names=$("$prefix/bin/securend" --help | sed -nE '/^Subcommands/,/^$/s/^  ([a-z-]+) .*/\1/p')
    expect "$names" '^demo$'
    for name in $names; do
        help=$("$prefix/bin/securend" "$name" --help)
        all_help+=$help
        expect "$(offered "${name:0:2}")" "\\b$name\\b"
        while read -r flag; do
            expect "$(offered "$name" --)" "$flag( |\$)"
        done < <(grep -oE -- '^  --[a-z-]+' <<<"$help")
    done
    expect "$(offered run '')" '^default$'
    expect "$(offered run s.toml --out '')" '^dirnames$'
    [[ -z $(offered run s.toml --set '') ]] || fail "--set is offered files or flags"
    zsh -n "$prefix/share/zsh/site-functions/_securend"
    check_page securend.1 "$all_help"
    check_page securend-gui.1 "$("$prefix/bin/securend-gui" --help)"
}

check_hardening() {
    local file
    grep -qx 'CMAKE_BUILD_TYPE:STRING=Release' "$build_folder/CMakeCache.txt" || return 0
    grep -qx 'SECUREND_SANITIZE:STRING=' "$build_folder/CMakeCache.txt" || return 0
    while read -r file; do
        expect "$file $(readelf --dynamic "$file")" BIND_NOW
        expect "$file $(readelf --dyn-syms --wide "$file")" __stack_chk_fail
    done < <(find "$prefix" -type f \( -path "$prefix/bin/*" -o -name '*.so*' \))
    expect "$(readelf --dyn-syms --wide "$prefix/bin/securend")" ' __[a-z]+_chk@'
}

if [[ $1 == prefix ]]; then
    cmake --install "$build_folder" --prefix "$work/first place" >/dev/null
    prefix="$work/moved to Zoë's"
    mv "$work/first place" "$prefix"
    chmod -R a+rX "$prefix"
    check_programs
    check_manual_and_completion
    desktop-file-validate "$prefix/share/applications/securend-gui.desktop"
    [[ -s $prefix/share/icons/hicolor/scalable/apps/securend.svg ]] || fail "there is no icon"
else
    package=$("$source_folder/packaging/make-deb" "$build_folder" "$work")
    dpkg-deb --extract "$package" "$work/root"
    prefix=$work/root/usr
    check_programs
    check_hardening
    for needed in gnuradio libgnuradio-uhd libqt6widgets6 libsodium libuhd python3; do
        expect " $(dpkg-deb --field "$package" Depends)" " ${needed}[0-9.]*(,| |\$)"
    done
    [[ -f $prefix$(pkg-config --variable=libdir uhd | sed 's|^/usr||')/uhd/modules/libsecurend-virtual-usrp.so ]] ||
        fail "the virtual USRP is not where UHD looks"
    [[ $(readelf --sections "$prefix/bin/securend") != *.symtab* ]] || fail "it is not stripped"
fi
