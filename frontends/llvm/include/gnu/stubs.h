/* glibc lists here the functions that one ABI lacks, and has no list for bare metal. */
