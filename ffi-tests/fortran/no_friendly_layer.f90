module bifurcation
    use, intrinsic :: iso_c_binding
    implicit none
    private
    ! GENERATED DECLARATIONS
end module
